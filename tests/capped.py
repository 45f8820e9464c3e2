"""Run the command in a process of its own, under a cap on memory and time."""

import os
import subprocess
import sys

import pytest

_PROGRAM = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, ({memory}, {memory}))
resource.setrlimit(resource.RLIMIT_CPU, ({seconds}, {seconds}))
from cdisc.cli import main
main(sys.argv[1:])
"""


def capped(*arguments, memory=2 * 2**30, seconds=30):
    """Its exit status and all that it printed. The seconds are the CPU's, so that a busy machine does not count."""
    pytest.importorskip("resource")
    program = [sys.executable, "-c", _PROGRAM.format(memory=memory, seconds=seconds), *map(str, arguments)]
    # Libraries reserve memory for each thread, and so would need more on a larger machine.
    environment = os.environ | {"OMP_NUM_THREADS": "1", "ARROW_DEFAULT_MEMORY_POOL": "system"}
    done = subprocess.run(
        program, capture_output=True, encoding="utf-8", errors="replace", env=environment, check=False
    )
    printed = done.stdout + done.stderr
    assert "out of memory" not in printed and "fault in cdisc" not in printed and "Traceback" not in printed, printed
    return done.returncode, printed
