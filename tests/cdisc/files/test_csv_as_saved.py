import pandas as pd
import pytest

import cdisc

CLEAN = 'SUBJID,LBSTRESN,OWN,LBORRES\n007,1.5,2.25,"é; ""a"", b"\n010,1.234,,x\n'
SEMICOLONS = 'SUBJID;LBSTRESN;OWN;LBORRES\n007;1,5;2,25;"é; ""a"", b"\n010;1,234;;x\n'


def read(folder, content):
    (folder / "lb.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return cdisc.read(folder / "lb.csv")


@pytest.mark.parametrize(
    "content",
    [
        *(CLEAN.encode(codec) for codec in ("utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252")),
        CLEAN.replace("\n", "\r\n") + "\x1a",
        CLEAN.replace("\n", "\r"),
        CLEAN.rstrip(),
        CLEAN.replace(",", ", ").replace(",  b", ", b"),
        CLEAN.replace("\n010", "\n  \n010"),
        SEMICOLONS,
        "\ufeffsep=;\r\n" + SEMICOLONS,
        SEMICOLONS.replace(";", "\t").replace("é\t", "é;"),
        CLEAN.replace(",", "\t").replace("\t b", ", b").encode("utf-16"),
        CLEAN.replace("\n", ",,\n") + ",,,,,\n,,,,,\n\n",
        ",,,\n" + CLEAN.replace("\n010", "\n,,,\n010"),
    ],
)
def test_each_reads_as_the_clean_file(tmp_path, content):
    clean = read(tmp_path, CLEAN)
    assert clean.iloc[0].tolist() == ["007", 1.5, 2.25, 'é; "a", b']
    pd.testing.assert_frame_equal(read(tmp_path, content), clean)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ('A,B\n1,"x\n2,y\n3,z\n', "line 2: a value opens a quote"),
        ('A,B\n1,"x"\n2,"y\n3,"z"\n', "line 3: a value opens a quote"),
        ('A,B,C\n1,"x,1\n2,5",2\n', "record 1: a quote in B"),
        ("A,B,\n1,2,\n1,2,3\n", "record 2: column 3 has a value"),
        ("A,B,C\n1,2,3\n4,5", "cut short"),
        ("A,B\n1,2\n".encode("utf-16")[:-1], "cut short"),
        ("A,B\n1,2\n\0\0\0", "damaged"),
        ("A;LBSTRESN\nx;1.234\n", 'record 1: in LBSTRESN, "1.234" could'),
        ("A;LBSTRESN\nx;1,5\nx;1.234\n", "record 2: in LBSTRESN"),
        ("A\tLBSTRESN\nx\t1,234\n", "decimals or thousands"),
        ("A;LBSTRESN\nx;1.234,5\n", "record 1: LBSTRESN is numeric"),
        ('A,LBSTRESN\nx,"1,5"\n', "record 1: LBSTRESN is numeric"),
        ("LBSTRESN\n1e999\n", "record 1: LBSTRESN is numeric"),
        ("ADTM\n2020-01-01T08:00Z\n2020-01-01T08:00+09:00\n", "record 2: .* another time zone"),
    ],
)
def test_a_doubt_is_refused(tmp_path, content, message):
    with pytest.raises(cdisc.CdiscError, match=f"lb.csv.*{message}"):
        read(tmp_path, content)


def test_another_column_can_settle_the_decimal_mark(tmp_path):
    assert read(tmp_path, "A;LBSTRESN\n0.5;1.234\n")["LBSTRESN"][0] == 1.234
    assert read(tmp_path, "A\tLBSTRESN\n0,5\t1,234\n")["LBSTRESN"][0] == 1.234


def test_a_record_with_no_values_that_we_wrote_is_kept(tmp_path):
    cdisc.write(pd.DataFrame({"A": [1.0, None], "B": ["x", None]}), tmp_path / "a.csv")
    assert cdisc.read(tmp_path / "a.csv")["A"].isna().tolist() == [False, True]
