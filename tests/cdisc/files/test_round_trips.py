import datetime as dt

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cdisc


def texts(size):
    return st.text(st.characters(codec="utf-8", exclude_characters="\0"), max_size=size).map("<{}>".format)


# A transport file holds a datetime as a double, which is exact for whole seconds.
ROWS = st.tuples(
    st.none() | texts(40),
    st.none() | st.integers(-(2**53), 2**53),
    st.none() | st.datetimes().map(lambda moment: moment.replace(microsecond=0)),
    st.none() | st.timedeltas(dt.timedelta(0), dt.timedelta(hours=23)),
)
TYPES = {"T": "str", "N": float, "ADTM": "datetime64[us]", "ATM": "timedelta64[us]"}


@pytest.mark.parametrize("extension", ["xpt", "json", "dsjc"])
@settings(max_examples=30)
@given(rows=st.lists(ROWS, max_size=5), label=texts(9), named=st.sampled_from([None, "sjis", "wlatin1"]))
def test_any_text_times_and_labels_whatever_encoding_is_named(tmp_path, extension, rows, label, named):
    frame = pd.DataFrame(rows, columns=list(TYPES), dtype=object).astype(TYPES)
    frame.attrs = {"label": label, "columns": {"T": {"label": label, "length": 200}}}
    cdisc.write(frame, tmp_path / f"x.{extension}")
    back = cdisc.read(tmp_path / f"x.{extension}", encoding=named)
    pd.testing.assert_frame_equal(back, frame, check_exact=True)
    column = back.attrs["columns"]["T"]
    assert (back.attrs["label"], column["label"], column["length"]) == (label, label, 200)
