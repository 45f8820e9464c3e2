import json
import zlib

import jsonschema
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import cdisc


@pytest.fixture
def examples(shared):
    return shared / "reference/dataset-json"


@pytest.mark.parametrize("name", ["dm.json", "dm.ndjson", "dm.dsjc", "adtte.json"])
def test_cdiscs_examples_read_as_their_transport_twins(examples, name):
    pd.testing.assert_frame_equal(cdisc.read(examples / name), cdisc.read((examples / name).with_suffix(".xpt")))


@pytest.mark.parametrize("extension", ["json", "ndjson", "dsjc"])
@pytest.mark.parametrize("name", ["adtte.json", "ae-japanese.json"])
def test_what_is_written_is_valid_and_has_the_same_rows(examples, tmp_path, name, extension):
    cdisc.convert(examples / name, tmp_path / f"x.{extension}")
    raw = (tmp_path / f"x.{extension}").read_bytes()
    ours, *rows = map(json.loads, (zlib.decompress(raw) if extension == "dsjc" else raw).splitlines())
    ours, theirs = {"rows": rows} | ours, json.loads((examples / name).read_bytes())
    jsonschema.validate(ours, json.loads((examples / "dataset.schema.json").read_bytes()))
    assert ours["rows"] == theirs["rows"]
    assert [one.get("keySequence") for one in ours["columns"]] == [one.get("keySequence") for one in theirs["columns"]]


@given(
    st.lists(st.tuples(st.floats(allow_infinity=False), st.text(st.characters(codec="utf-8")).map("<{}>".format))),
    st.sampled_from(["ndjson", "dsjc"]),
)
def test_round_trip(tmp_path, rows, extension):
    frame = pd.DataFrame(rows, columns=["X", "T"]).astype({"X": float, "T": "str"})
    cdisc.write(frame, tmp_path / f"x.{extension}")
    pd.testing.assert_frame_equal(cdisc.read(tmp_path / f"x.{extension}"), frame, check_exact=True)


@pytest.mark.parametrize("name", ["dm.ndjson", "dm.dsjc"])
def test_a_file_that_is_cut_short_is_refused(examples, tmp_path, name):
    whole = (examples / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: whole.rstrip().rfind(b"\n") if name.endswith("json") else -20])
    with pytest.raises(cdisc.CdiscError, match=name):
        cdisc.read(tmp_path / name)
