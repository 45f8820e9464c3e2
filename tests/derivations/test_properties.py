"""The engine against a naive evaluator that works a row at a time, and against shuffled input."""

import operator
import random
import shutil

import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import cdisc
from tests.conftest import Study, plain

# A generated expression is its cell, and a Python function of the row, the scanned record and the subject's records.
ARITHMETIC = {"+": operator.add, "-": operator.sub, "*": operator.mul}
COMPARISONS = {"<": operator.lt, "<=": operator.le, "==": operator.eq, ">": operator.gt, ">=": operator.ge}
AGGREGATES = {"min": min, "max": max, "sum": sum}


def known(values):
    return [value for value in values if value is not None]


def arithmetic(a, sign, b):
    def value(*at):
        both = known([a[1](*at), b[1](*at)])
        return ARITHMETIC[sign](*both) if len(both) == 2 else None

    return f"({a[0]} {sign} {b[0]})", value


def comparison(a, sign, b):
    def holds(*at):
        both = known([a[1](*at), b[1](*at)])
        found = len(both) == 2 and COMPARISONS[sign.replace("!", "=")](*both)
        return found != (sign == "!=")

    return f"({a[0]} {sign} {b[0]})", holds


def call(name, function, *parts):
    return f"{name}({', '.join(text for text, _ in parts)})", lambda *at: function(*(part(*at) for _, part in parts))


def logic(a, word, b):
    return f"({a[0]} {word} {b[0]})", lambda *at: (all if word == "and" else any)([a[1](*at), b[1](*at)])


def aggregate(name, test):
    def value(row, _, records):
        passed = [record for record in records if test[1](row, record, records)]
        values = known(record["P"] for record in passed)
        return len(passed) if name == "count" else AGGREGATES[name](values) if values else None

    return f"{name}({'YY' if name == 'count' else 'YY.P'}, where={test[0]})", value


def conditions_on(numbers):
    simple = st.builds(comparison, numbers, st.sampled_from([*COMPARISONS, "!="]), numbers) | st.one_of(
        st.builds(call, st.just("missing"), st.just(lambda value: value is None), numbers),
        numbers.map(lambda a: (f"({a[0]} in [0, 2])", lambda *at: a[1](*at) in (0, 2))),
    )
    negated = simple.map(lambda a: (f"(not {a[0]})", lambda *at: not a[1](*at)))
    return simple | negated | st.builds(logic, simple, st.sampled_from(["and", "or"]), simple | negated)


def numbers_of(leaves):
    def wider(parts):
        return st.one_of(
            st.builds(arithmetic, parts, st.sampled_from(list(ARITHMETIC)), parts),
            st.builds(call, st.just("coalesce"), st.just(lambda *both: next(iter(known(both)), None)), parts, parts),
            st.builds(call, st.just("greatest"), st.just(lambda *both: max(known(both), default=None)), parts, parts),
            st.builds(
                call, st.just("case"), st.just(lambda test, a, b: a if test else b), conditions_on(parts), parts, parts
            ),
        )

    return st.recursive(leaves, wider, max_leaves=5)


OF_ROW = st.sampled_from("AB").map(lambda name: (name, lambda row, *_: row[name]))
OF_RECORD = st.sampled_from("PQ").map(lambda name: (f"YY.{name}", lambda _, record, __: record[name]))
CONSTANTS = st.integers(0, 3).map(lambda number: (str(number), lambda *_: number))
SCANS = st.builds(
    aggregate, st.sampled_from([*AGGREGATES, "count"]), conditions_on(numbers_of(OF_ROW | OF_RECORD | CONSTANTS))
)


def records(names, seed, subjects):
    draw = random.Random(seed).choice
    return [
        {"USUBJID": f"S{draw(subjects)}", **{name: draw([None, -1, 0, 1, 2, 3]) for name in names}} for _ in range(40)
    ]


@settings(max_examples=40)
@given(cells=st.lists(numbers_of(OF_ROW | CONSTANTS | SCANS), min_size=5, max_size=5), seed=st.integers(0, 99))
def test_the_engine_agrees_with_a_naive_evaluator(tmp_path_factory, cells, seed):
    study, rows, others = (
        Study(tmp_path_factory.mktemp("naive")),
        records("AB", seed, range(9)),
        records("PQ", -seed - 1, range(2, 12)),
    )
    for name, own in (("xx", rows), ("yy", others)):
        cdisc.write(pd.DataFrame(own), study.sdtm / f"{name}.parquet")
    built = study.dataset("XX", "\n".join(f"R{at} | {text}" for at, (text, _) in enumerate(cells))).build()["ADX"]
    for at, (text, value) in enumerate(cells):
        expected = [value(row, None, [one for one in others if one["USUBJID"] == row["USUBJID"]]) for row in rows]
        assert plain(built[f"R{at}"]) == expected, text


@pytest.mark.parametrize("name", ["starter", "dtect", "csp590"])
def test_shuffled_records_and_rows_give_the_same_adam(tmp_path, name):
    cdisc.write_demo(tmp_path / "a", name)
    cdisc.convert(tmp_path / "a/spec.xlsx", tmp_path / "b/spec")
    shutil.copytree(tmp_path / "a/sdtm", tmp_path / "b/sdtm")
    for path in (tmp_path / "b/sdtm").iterdir():
        cdisc.write(cdisc.read(path).sample(frac=1, random_state=1), path)
    # The rows of these two are in an order that means something.
    for path in (path for path in (tmp_path / "b/spec").iterdir() if path.stem not in ("Records", "Events")):
        sheet = pd.read_csv(path, dtype="str", keep_default_na=False, encoding="utf-8-sig")
        sheet.sample(frac=1, random_state=2).to_csv(path, index=False)
    first, second = (
        cdisc.build(tmp_path / "a/spec.xlsx", tmp_path / "a/sdtm"),
        cdisc.build(tmp_path / "b/spec", tmp_path / "b/sdtm"),
    )
    assert set(first) == set(second)
    for dataset, frame in first.items():
        pd.testing.assert_frame_equal(frame, second[dataset][frame.columns], check_exact=True, obj=dataset)
