"""Print each benchmark's figures beside their targets. Exit status: 1 if a target is missed."""

import argparse
import compileall
import sys
from pathlib import Path
from tempfile import TemporaryDirectory

from benchmarks.measuring import ROOT, Skipped
from benchmarks.suite import BENCHMARKS, Bench


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks", description=__doc__)
    parser.add_argument("names", nargs="*", metavar="NAME", help=f"{', '.join(BENCHMARKS)}; by default all")
    parser.add_argument("--inputs", type=Path, metavar="DIR", help="keep the inputs here, and use any that are there")
    asked = parser.parse_args()
    if unknown := [name for name in asked.names if name not in BENCHMARKS]:
        parser.error(f"there is no benchmark {unknown[0]}. Use one of {', '.join(BENCHMARKS)}.")
    # An installed copy has its bytecode, which a clone may lack.
    for package in ("cdisc", "derivations", "metadata", "validation"):
        compileall.compile_dir(ROOT / package, quiet=1)
    missed = False
    with TemporaryDirectory(prefix="cdisc-bench-") as scratch:
        bench = Bench((asked.inputs or Path(scratch)).resolve(), Path(scratch))
        for name in asked.names or BENCHMARKS:
            print(name, flush=True)
            try:
                for figure in BENCHMARKS[name](bench):
                    print(f"  {figure}", flush=True)
                    missed |= figure.is_missed
            except Skipped as reason:
                print(f"  skipped: {reason}")
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
