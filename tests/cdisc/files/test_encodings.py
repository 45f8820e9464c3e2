import pandas as pd
import pyreadstat
import pytest

import cdisc
from cdisc.cli import main

FORMATS = ["xpt", "xpt8", "sas7bdat", "csv"]
WESTERN = [
    "Alzheimer\u2019s", "café", "Céphalée sévère, créée à l\u2019hôpital", "« été »", "«\xa0été\xa0»", "Größe", "Füße",
    "„Übelkeit“", "l\u2019œil", "µg/L", "37 °C ± 0,5", "IRMÃ", "PÄÄNSÄRKY", "HÄMÄRÄN", "“I\u2019m fine”", "é",
    "m²", "Šešelj", "10\u201320 mg", "€5", "reação", "et cetera…",
]  # fmt: skip


def deliver(folder, form, values, label=b"Term", name="ae"):
    """A file whose text is these bytes."""
    path = folder / f"{name}.{form.removesuffix('8')}"
    if form == "csv":
        path.write_bytes(b"AESEQ,AETERM\n" + b"".join(b'%d,"%s"\n' % pair for pair in enumerate(values, start=1)))
        return path
    blanks = [chr(ord("Q") + at) * max(len(value), 4) for at, value in enumerate([label, *values])]
    frame = pd.DataFrame({"AESEQ": [at + 1.0 for at in range(len(values))], "AETERM": blanks[1:]})
    if form == "sas7bdat":
        pyreadstat.write_sas7bdat(frame, path, column_labels=["Number", blanks[0]])
    else:
        version = 8 if form == "xpt8" else 5
        pyreadstat.write_xport(frame, path, column_labels=["Number", blanks[0]], file_format_version=version)
    data = bytearray(path.read_bytes())
    for blank, value in zip(blanks, [label, *values], strict=True):
        data = data.replace(blank.encode(), value.ljust(len(blank)))
    if form == "sas7bdat":
        data[70] = 0
    path.write_bytes(data)
    return path


def status_of(*arguments):
    with pytest.raises(SystemExit) as stop:
        main([*map(str, arguments)])
    return stop.value.code


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("codec", "named", "texts"),
    [
        ("cp932", "shift-jis", ["頭痛", "①ソ表", "ﾃｽ"]),
        ("cp932", "SJIS", ["ﾃｽ", "ﾃｽ"]),
        ("cp1252", "wlatin1", ["Größe", "café"]),
        ("cp1252", None, ["Größe", "café"]),
        ("utf-8", None, ["頭痛", "café"]),
        ("utf-8", "sjis", ["頭痛", "鼻咽頭炎"]),
        ("utf-8", "wlatin1", ["Größe", "café"]),
    ],
)
def test_values_and_labels(tmp_path, form, codec, named, texts):
    path = deliver(tmp_path, form, [text.encode(codec) for text in texts], texts[0].encode(codec))
    frame = cdisc.read(path, encoding=named)
    assert frame["AETERM"].tolist() == texts
    assert frame.attrs["columns"]["AETERM"]["label"] == ("" if form == "csv" else texts[0])


@pytest.mark.parametrize("text", WESTERN)
def test_western_text_needs_no_option(tmp_path, text):
    assert cdisc.read(deliver(tmp_path, "csv", [text.encode("cp1252")]))["AETERM"][0] == text


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    "raw",
    [
        *(text.encode("cp932") for text in ["頭痛", "男", "発熱", "めまい", "ｽﾞﾂｳ", "B型肝炎"]),
        "发热".encode("gbk"),
        "頭痛".encode("big5"),
        "боль".encode("cp1251"),
    ],
)
def test_other_text_is_not_taken_for_western(tmp_path, form, raw):
    with pytest.raises(cdisc.CdiscError, match=r"ae\.\w+, AETERM, record 2: .*--encoding"):
        cdisc.read(deliver(tmp_path, form, [b"RASH", raw]))


@pytest.mark.parametrize("form", FORMATS)
@pytest.mark.parametrize(
    ("values", "named"),
    [
        ([b"RASH", "頭痛".encode()[:-1]], None),
        ([b"RASH", "céphalé".encode()[:-1]], None),
        (["é".encode(), "grade ≥".encode()[:-2]], None),
        ([b"RASH", "頭痛".encode()[:-2]], "utf-8"),
        ([b"RASH", "頭痛です".encode("cp932")[:-1]], "sjis"),
    ],
)
def test_a_character_that_was_cut(tmp_path, form, values, named):
    with pytest.raises(cdisc.CdiscError, match=r"record 2: .*middle of a character"):
        cdisc.read(deliver(tmp_path, form, values), encoding=named)


def test_a_sas7bdat_that_declares_shift_jis_needs_no_option(tmp_path):
    path = deliver(tmp_path, "sas7bdat", ["頭痛".encode("cp932")])
    data = path.read_bytes()
    path.write_bytes(data[:70] + bytes([138]) + data[71:])
    assert cdisc.read(path)["AETERM"][0] == "頭痛"


@pytest.mark.parametrize("name", ["klingon", "base64", "iso2022-jp", "", "\0"])
def test_an_unknown_name(name):
    with pytest.raises(cdisc.CdiscError, match="unknown encoding"), cdisc.encoding(name):
        pass


@pytest.mark.parametrize("extension", ["xpt", "csv", "json", "parquet"])
def test_what_we_wrote_is_never_decoded_as_the_named_encoding(tmp_path, extension):
    # The bytes of both are valid Shift-JIS too.
    cdisc.write(pd.DataFrame({"A": ["µg", "ý"]}), tmp_path / f"a.{extension}")
    with cdisc.encoding("shift-jis"):
        assert cdisc.read(tmp_path / f"a.{extension}")["A"].tolist() == ["µg", "ý"]


@pytest.mark.parametrize("form", FORMATS)
def test_convert_and_cut_make_room_for_utf8(tmp_path, form):
    (tmp_path / "in").mkdir()
    path = deliver(tmp_path / "in", form, ["鼻咽頭炎".encode("cp932")])
    assert status_of("convert", path, tmp_path / "ae.xpt", "--encoding", "sjis") == 0
    assert status_of("cut", path.parent, "--cutoff", "2024-01-01", "--out", tmp_path / "cut", "--encoding", "sjis") == 0
    for copy in (tmp_path / "ae.xpt", next((tmp_path / "cut").glob("ae.*"))):
        assert cdisc.read(copy)["AETERM"].tolist() == ["鼻咽頭炎"]


def test_text_that_outgrows_a_transport_file(tmp_path):
    path = deliver(tmp_path, "xpt", [("痛" * 100).encode("cp932")])
    with cdisc.encoding("sjis"):
        cdisc.cut(tmp_path, "2024-01-01", tmp_path / "cut")
        with pytest.raises(cdisc.CdiscError, match=r"(?s)record 1: longer than 200.*UTF-8"):
            cdisc.convert(path, tmp_path / "copy.xpt")
    assert cdisc.read(tmp_path / "cut/ae.parquet")["AETERM"][0] == "痛" * 100


@pytest.mark.parametrize(
    "command",
    [
        "build s --sdtm d --out o", "run s", "check s", "init s", "validate a", "explain s A.B", "package s",
        "cut d --cutoff 2024-01-01 --out o", "analyze s --adam a --out o", "define s --adam a --out o", "compare a b",
        "convert a b",
    ],
)  # fmt: skip
def test_each_command_takes_it(command, capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert status_of(*command.split(), "--encoding", "klingon") == 2
    assert "unknown encoding" in capsys.readouterr().err
