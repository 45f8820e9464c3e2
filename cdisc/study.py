"""A study folder: `spec.xlsx` (or `spec/`) and `sdtm/` in, `out/` out."""

from dataclasses import dataclass
from pathlib import Path

from metadata.errors import CdiscError


@dataclass(frozen=True)
class Study:
    folder: Path

    @property
    def workbooks(self) -> list[Path]:
        return [path for path in (self.folder / "spec.xlsx", self.folder / "spec") if path.exists()]

    @property
    def spec(self) -> Path:
        if not self.workbooks:
            raise CdiscError(f"{self.folder}: there is no spec.xlsx or spec folder here. `cdisc init` writes one.")
        if len(self.workbooks) > 1:
            raise CdiscError(
                f"{self.folder}: there are both spec.xlsx and a spec folder. Move away the one not in use."
            )
        return self.workbooks[0]

    @property
    def sdtm(self) -> Path:
        return self.folder / "sdtm"

    @property
    def adam(self) -> Path:
        return self.folder / "out" / "adam"

    @property
    def results(self) -> Path:
        return self.folder / "out" / "results"

    @property
    def reports(self) -> list[Path]:
        return [self.folder / "out" / f"validation.{extension}" for extension in ("html", "json")]

    @property
    def documents(self) -> Path:
        return self.folder / "documents"

    @property
    def package(self) -> Path:
        return self.folder / "out" / "package"

    @property
    def manifest(self) -> Path:
        return self.folder / "out" / "manifest.json"
