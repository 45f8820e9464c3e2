"""`cdisc cut`: SDTM as it stood at the end of a day."""

import datetime
from contextlib import suppress
from dataclasses import dataclass, replace
from os import PathLike
from pathlib import Path

import numpy as np
import pandas as pd

from cdisc.files import WRITERS, Dataset, dataset_files, read_only_file, staged
from cdisc.files.staging.ledger import claim
from derivations.cells.names import SUBJECT
from derivations.functions.iso8601 import parse
from derivations.values import Mask, as_text
from metadata.columns import ANY_NUMBER, Column, Kind
from metadata.errors import CdiscError, counted

Day = str | datetime.date
# For each date variable, the records that are surely after the cutoff and those that may be.
_Dates = dict[str, tuple[Mask, Mask]]
# A record is dated by the first of these that it has a value for.
_DATED_BY = {"DM": ("RFICDTC", "DMDTC", "RFSTDTC")}
_DOSES = ("EXENDTC", "ECENDTC", "RFXENDTC")
# What else was not yet so, if this date is still to come.
_UNTIL_THEN: dict[str, dict[str, str | None]] = {
    "DTHDTC": {"DTHFL": None},
    "AEENDTC": {"AEOUT": "NOT RECOVERED/NOT RESOLVED", "AESDTH": "N"},
    "RANDOMIZED": dict.fromkeys(["ARM", "ARMCD", "ACTARM", "ACTARMCD"]),
}


@dataclass(frozen=True)
class Tally:
    """What a cut did to one dataset. `uncertain` records are kept, though their dates may be after the cutoff."""

    kept: int
    removed: int
    changed: int
    uncertain: int


@dataclass(frozen=True)
class Cut:
    cutoff: datetime.date
    folder: Path
    datasets: dict[str, Tally]


def day_of(cutoff: Day) -> datetime.date:
    try:
        return datetime.date.fromisoformat(cutoff.isoformat()[:10] if isinstance(cutoff, datetime.date) else cutoff)
    except ValueError:
        raise CdiscError(f"the cutoff {cutoff} is not a date. Write it as in 2024-06-30.") from None


def cut(sdtm: str | PathLike[str], cutoff: Day, out: str | PathLike[str]) -> Cut:
    """Write a copy of the SDTM without what happened after the `cutoff`, which TS then has as DCUTDTC."""
    day, files, tallies = day_of(cutoff), dataset_files(Path(sdtm)), {}
    if Path(out).resolve() == Path(sdtm).resolve():
        raise CdiscError(f"{out}: a cut here would replace the SDTM. Give another folder.")
    cutter = _Cutter(day)
    # DM says who is in the study, and qualifiers, relations and comments follow their parents.
    order = sorted(files, key=lambda name: (name != "DM", name.startswith(("SUPP", "RELREC", "CO"))))
    if "DS" in files:
        cutter.note_randomisations(read_only_file(files["DS"]), files["DS"][0])
    with staged(Path(out)) as scratch:
        for name in order:
            dataset, tallies[name] = cutter.cut(read_only_file(files[name]), files[name][0])
            if name == "DM" and not tallies[name].kept:
                raise CdiscError(f"{sdtm}: nobody was in the study by {day}. Give a later cutoff.")
            _write(_with_cutoff(dataset, day) if name == "TS" else dataset, scratch / name.lower())
        if "TS" not in files:
            summary = Dataset.from_frame(pd.DataFrame({"STUDYID": cutter.studies}, dtype="str"), "TS")
            _write(_with_cutoff(summary, day), scratch / "ts")
        claim(scratch, "cut")
    return Cut(day, Path(out), dict(sorted(tallies.items())))


def _write(dataset: Dataset, stem: Path) -> None:
    if dataset.transport_version == 5:
        # As UTF-8, a value or a label may be too long for a transport file. It is refused before anything is written.
        with suppress(CdiscError):
            return WRITERS[".xpt"](dataset, stem.with_name(f"{stem.name}.xpt"))
    return WRITERS[".parquet"](dataset, stem.with_name(f"{stem.name}.parquet"))


def _with_cutoff(summary: Dataset, day: datetime.date) -> Dataset:
    frame = summary.frame
    stated = frame.reindex(columns=["TSPARMCD", "TSVAL"])
    last = max(map(str, stated["TSVAL"][stated["TSPARMCD"] == "DCUTDTC"].dropna()), default="")[:10]
    if last < str(day)[: len(last)]:
        raise CdiscError(f"TS says that the data was already cut at {last}. Give a cutoff no later than that.")
    own = {"DOMAIN": "TS", "TSSEQ": 1.0, "TSPARMCD": "DCUTDTC", "TSPARM": "Data Cutoff Date", "TSVAL": str(day)}
    added = frame.filter(["STUDYID"]).drop_duplicates().assign(**own)
    frame = frame[frame["TSPARMCD"] != "DCUTDTC"] if "TSPARMCD" in frame else frame[:0]
    frame = pd.concat([frame, added], ignore_index=True)
    parts = [(replace(summary.columns.get(name, Column(name, Kind.ANY)), length=None), frame[name]) for name in frame]
    return Dataset.of("TS", parts, len(frame), label=summary.label, transport_version=summary.transport_version)


class _Cutter:
    def __init__(self, day: datetime.date) -> None:
        self.day, self.end = day, np.datetime64(day) + np.timedelta64(1, "D")
        self.studies: list[str] = []
        self._later_subjects = self._later_deaths = self._randomised_later = pd.Series(dtype="str")
        # For each domain, the records that were kept and those that were removed.
        self._parted: dict[str, list[tuple[pd.DataFrame, pd.DataFrame]]] = {}

    def note_randomisations(self, ds: Dataset, path: Path) -> None:
        if {"DSDECOD", "DSSTDTC", SUBJECT} <= {*ds.frame}:
            is_later = pd.Series(self._after(ds.frame, "DSSTDTC", path)[0])
            first = is_later[ds.frame["DSDECOD"] == "RANDOMIZED"].groupby(as_text(ds.frame[SUBJECT])).all()
            self._randomised_later = first.index[first].to_series()

    def _after(self, frame: pd.DataFrame, name: str, path: Path) -> tuple[Mask, Mask]:
        """Which values are surely after the cutoff, and which may be."""
        if frame[name].dtype.kind == "M":
            return (is_later := (frame[name] >= self.end).to_numpy()), is_later
        # An interval, such as 2024-01-10/2024-01-20, counts by its start.
        texts = as_text(frame[name]).str.replace(r"^(\d{4}[^/]*)/(?:\d{4}|P)[^/]*$", r"\1", regex=True)
        parsed = parse(texts)
        if (invalid := parsed.invalid[parsed.codes]).any():
            at = invalid.argmax()
            raise CdiscError(
                f"{path}: {name} is not an ISO 8601 date on {counted(int(invalid.sum()), 'record')}, so it cannot be "
                f'cut. The first is record {at + 1:,}: "{texts.iloc[at]}". Correct it.'
            )
        return parsed.filled(1, 1, 0, 0, 0) >= self.end, ~(parsed.filled(12, 31, 0, 0, 0) < self.end)

    def cut(self, dataset: Dataset, path: Path) -> tuple[Dataset, Tally]:
        frame, name = dataset.frame, path.stem.upper()
        if SUBJECT not in frame:
            return dataset, Tally(len(frame), 0, 0, 0)
        domain, subjects = name[:2] if name != "RELREC" else name, as_text(frame[SUBJECT])
        after = {column: self._after(frame, column, path) for column in frame if column.endswith("DTC")}
        is_gone, is_doubted = self._dated_later(frame, name, after, path)
        is_gone |= subjects.isin(self._later_subjects).to_numpy() | self._of_removed(frame)
        dies_later = subjects.isin(self._later_deaths).to_numpy()
        is_gone |= dies_later & (domain == "DD")
        edits = [(column, later & ~is_gone) for column, (later, _) in after.items()]
        if "AEOUT" in frame:
            edits.append(("AEENDTC", dies_later & (frame["AEOUT"] == "FATAL").to_numpy() & ~is_gone))
        if name == "DM":
            self._later_subjects = subjects[is_gone]
            self._later_deaths = subjects[after["DTHDTC"][0]] if "DTHDTC" in after else self._later_deaths
            self.studies = as_text(frame["STUDYID"]).dropna().unique().tolist() if "STUDYID" in frame else []
            edits.append(("RANDOMIZED", subjects.isin(self._randomised_later).to_numpy() & ~is_gone))
        self._parted.setdefault(domain, []).append((frame[~is_gone], frame[is_gone]))
        edited, is_changed = frame.copy(), np.zeros(len(frame), bool)
        for column, rows in (edit for edit in edits if edit[1].any()):
            self._undo(edited, column, rows, after)
            is_changed |= rows
        kept = replace(
            dataset,
            frame=edited[~is_gone].reset_index(drop=True),
            # A value that is put in may be longer than any that was there.
            columns={key: replace(column, length=None) for key, column in dataset.columns.items()},
            special_missing={key: letters[~is_gone] for key, letters in dataset.special_missing.items()},
        )
        return kept, Tally(*(int(rows.sum()) for rows in (~is_gone, is_gone, is_changed, is_doubted & ~is_gone)))

    def _dated_later(self, frame: pd.DataFrame, name: str, after: _Dates, path: Path) -> tuple[Mask, Mask]:
        """The records that are surely after the cutoff, and those that may be."""
        domain, is_later = name[:2], np.zeros(len(frame), bool)
        if {"QNAM", "QVAL"} <= {*frame}:
            dates = as_text(frame["QVAL"]).where(as_text(frame["QNAM"]).str.upper().str.endswith("DTC"))
            return self._after(frame.assign(QVAL=dates), "QVAL", path)[0], is_later
        dating = [each for each in _DATED_BY.get(name, (f"{domain}STDTC", f"{domain}DTC")) if each in after]
        is_blank, is_doubted = np.ones(len(frame), bool), np.full(len(frame), bool(dating))
        for column in dating:
            is_later, is_doubted = is_later | (is_blank & after[column][0]), is_doubted & after[column][1]
            is_blank &= frame[column].isna().to_numpy()
        has_ended = ~after[f"{domain}ENDTC"][1] if f"{domain}ENDTC" in after else np.zeros(len(frame), bool)
        return is_later & ~has_ended, is_doubted & ~has_ended

    def _undo(self, frame: pd.DataFrame, column: str, rows: Mask, after: _Dates) -> None:
        changes = {column: None, column.removesuffix("DTC") + "DY": None} | _UNTIL_THEN.get(column, {})
        changes |= {f"{column[:2]}DUR": None} if column[2:] == "ENDTC" else {}
        for name, value in changes.items():
            if name in frame and frame[name][rows].notna().any():
                frame[name] = frame[name].mask(rows & frame[name].notna(), value)
        if column in _DOSES:
            # Dosing that had begun went on to the cutoff.
            begins_later = after.get(column.replace("ENDTC", "STDTC"), (~rows, ~rows))[0]
            last = pd.Timestamp(self.day) if frame[column].dtype.kind == "M" else str(self.day)
            frame[column] = frame[column].mask(rows & ~begins_later, last)

    def _of_removed(self, frame: pd.DataFrame) -> Mask:
        """The qualifiers, comments and relations whose parent records were all removed."""
        is_orphan = np.zeros(len(frame), bool)
        if {"RDOMAIN", "IDVAR", "IDVARVAL"} <= {*frame}:
            links = [as_text(frame[name]).str.strip().str.upper() for name in ("RDOMAIN", "IDVAR")]
            for (domain, link), rows in frame.groupby(links).indices.items():
                parts = [part for part in self._parted.get(domain[:2], ()) if link in part[0]]
                if parts:
                    kept, gone = (pd.concat([_keys(part[side], link) for part in parts]) for side in (0, 1))
                    own = _keys(frame.iloc[rows], "IDVARVAL")
                    is_orphan[rows] = own.isin(gone) & ~own.isin(kept)
        return is_orphan


def _keys(frame: pd.DataFrame, link: str) -> pd.Series:
    """A number is the same however it is written."""
    frame = frame.reset_index(drop=True)
    values = as_text(frame[link]).str.strip()
    numbers = values.where(values.str.fullmatch(ANY_NUMBER)).astype("float64")
    return as_text(frame[SUBJECT]) + "\t" + as_text(numbers).fillna(values)
