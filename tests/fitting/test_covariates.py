"""The forms that covariates take, in memory and in files."""

import math

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import phasetype as ph

from command import in_process

pytestmark = pytest.mark.no_kernels

#: Each cell of the design has one duration, 2^dose times 1, 3 or 5, so the fit is exact.
TABLE = {"dose": [0, 1, 0, 1, 0, 1], "ward": ["b", "b", "a", "a", "c", "c"]}
TIMES = [3, 6, 1, 2, 5, 10]
EXPECTED = pytest.approx(-np.log([2, 3, 5]), abs=1e-6)
CSV = "time,dose,ward\n3,0,b\n6,1,b\n1,0,a\n2,1,a\n5,0,c\n10,1,c\n"


def in_polars(kind):
    polars = pytest.importorskip("polars")
    return polars.DataFrame(TABLE).with_columns(polars.col("ward").cast(getattr(polars, kind)))


@pytest.mark.parametrize(
    "make",
    [
        lambda: TABLE,
        lambda: pd.DataFrame(TABLE, index=[5, 4, 3, 2, 1, 0]),
        lambda: pd.DataFrame(TABLE).astype({"dose": bool, "ward": "category"}),
        lambda: pd.DataFrame(TABLE).convert_dtypes(),
        lambda: pd.DataFrame(TABLE).to_records(index=False),
        lambda: pa.table(TABLE),
        lambda: pa.table(TABLE | {"ward": pa.array(TABLE["ward"]).dictionary_encode()}),
        lambda: in_polars("String"),
        lambda: in_polars("Categorical"),
    ],
)
def test_every_table_is_coded_alike(make):
    r = ph.regress(TIMES, table := make(), 1)
    assert (r.names, r.coefficients) == (("dose", "ward[T.b]", "ward[T.c]"), EXPECTED)
    if table is not TABLE:
        assert r.predict(table[1:2]).mean() == pytest.approx(6)


def test_rows_may_mix_numbers_and_words():
    r = ph.regress(TIMES, list(zip(*TABLE.values(), strict=True)), 1)
    assert (r.names, r.coefficients) == (("x1", "x2[T.b]", "x2[T.c]"), EXPECTED)


def test_a_categorical_type_sets_the_reference_and_makes_numbers_labels():
    ward = pd.Series(pd.Categorical([3, 3, 1, 1, 5, 5], [5, 9, 3, 1]), name="ward")
    r = ph.regress(TIMES, ward, 1)
    assert r.names == ("ward[T.3]", "ward[T.1]")
    assert r.predict({"ward": 3}).mean() == pytest.approx(4.5)


def test_a_case_is_given_in_any_form():
    r = ph.regress(TIMES, TABLE, 1)
    row = pd.DataFrame(TABLE).iloc[5]
    for x in {"ward": "c", "dose": 1, "other": None}, [1, "c"], np.array([1, 0, 1]), row, row[::-1]:
        assert r.predict(x).mean() == pytest.approx(10)
    for x, text in [
        ({"dose": 1}, "lacks the covariate 'ward'"),
        ([1, "d"], "no category 'd'. It has a, b, c"),
        (["c", "c"], "'dose' is a number"),
        ([math.nan, "c"], "'dose' is missing"),
        ([1], "a value for each of dose, ward"),
        (TABLE, "must be one case"),
    ]:
        with pytest.raises(ValueError, match=text):
            r.predict(x)


@pytest.mark.parametrize(
    ("column", "text"),
    [
        ([7] * 6, "'k' is constant"),
        (["u"] * 6, "'k' is constant"),
        ([1, 3, 1, 3, 1, 3], "'k' is collinear with 'dose', so"),
        ([1, 1, 0, 0, 1, 1], r"'k' is collinear with 'ward\[T.b\]', 'ward\[T.c\]', so"),
        ([1, 2, math.nan, 4, 5, 7], "'k' is missing at index 2"),
        (["u", None, "v", "u", "v", "v"], "'k' is missing at index 1"),
        (pd.array([1, pd.NA, 2, 3, 4, 9]), "'k' is missing at index 1"),
        (pd.Categorical(["u", None, "v", "u", "v", "v"]), "'k' is missing at index 1"),
        (pa.array(["u", None, "v", "u", "v", "v"]).dictionary_encode(), "'k' is missing at"),
        (np.ma.masked_equal([1, 2, 3, 4, 5, 7], 4), "'k' is missing at index 3"),
        ([1, 2, math.inf, 4, 5, 7], "'k' is infinite"),
        ([1, "u", 2, 3, 4, 5], "'k' holds int, str"),
        (np.arange(6).astype("M8[D]"), "'k' holds datetime64"),
        ([1, 2], "6 durations, but the covariate 'k' has 2"),
    ],
)
def test_a_bad_covariate_is_named(column, text):
    with pytest.raises(ValueError, match=text):
        ph.regress(TIMES, TABLE | {"k": column}, 1)


def test_a_label_for_each_row_is_past_the_limit():
    with pytest.raises(ph.LimitError, match="'id' there are 299 coefficients"):
        ph.regress(np.arange(1, 301), {"id": np.arange(300).astype(str)}, 1)


def command(path, text, *flags):
    path.write_text(text)
    return in_process("fit", path, "--phases", 1, *flags)


def coefficients(document):
    return [row["coefficient"] for row in document["coefficients"]]


def test_rows_that_the_reader_drops_lose_their_covariates(tmp_path):
    text = CSV.replace("\n1,", "\n,1,c\nNA,,\n-4,1,a\n9,0,z\n7,1,NA\n1,")
    flags = "--covariates", "dose,ward", "--where", "ward!=z", "--skip-invalid", "--json"
    found = command(tmp_path / "a.csv", text, *flags).json
    assert (found["n"], coefficients(found)) == (6, EXPECTED)
    assert found["references"] == {"ward": "a"}
    assert found["missing"] + found["skipped"] >= 3


def test_files_may_meet_their_labels_in_different_orders(tmp_path):
    frame = pd.DataFrame(TABLE | {"time": TIMES})
    frame[:3].to_csv(tmp_path / "a.csv", index=False)
    frame[3:].to_parquet(tmp_path / "b.parquet", index=False)
    r = ph.regress([tmp_path / "a.csv", tmp_path / "b.parquet"], ["C(dose)", "ward"], 1)
    assert (r.names[0], r.coefficients) == ("dose[T.1]", EXPECTED)


def test_the_command_takes_censoring_and_prints_the_table(tmp_path):
    text = "t,status,arm\n1,2,x\n3,2,x\n2,2,y\n6,1,y\n"
    outcome = command(tmp_path / "a.csv", text, "--covariates", "arm", "--observed", "status=2")
    assert f"arm[T.y] {-math.log(4):.4f} {math.sqrt(1.5):.4f}" in " ".join(outcome.stdout.split())


@pytest.mark.parametrize(
    ("text", "flags", "complaint"),
    [
        (CSV.replace("2,1,a", "2,,a"), ["dose,ward"], "line 5: dose is missing"),
        (CSV.replace("2,1,a", "2,1,NA"), ["dose,ward"], "line 5: ward is missing"),
        (CSV, ["dose,age"], "no column 'age' for --covariates"),
        (CSV, ["dose,dose"], "'dose' twice"),
        (CSV, ["dose,"], "must name columns"),
        (CSV, ["dose", "--by", "ward"], "--by does not go with --covariates"),
        (CSV, ["dose", "--family", "erlang"], "--family does not go"),
    ],
)
def test_the_command_names_what_is_wrong(tmp_path, text, flags, complaint):
    outcome = command(tmp_path / "a.csv", text, "--covariates", *flags)
    assert outcome.status != 0
    assert complaint in outcome.stderr


def test_a_row_with_pandas_intervals_is_predicted():
    pd = pytest.importorskip("pandas")
    frame = pd.DataFrame({"age": pd.cut([30, 40, 60, 70], [20, 50, 80])})
    found = ph.regress([1, 3, 2, 6], frame, 1)
    for row in frame.iloc[3], {"age": "(50, 80]"}:
        assert found.predict(row).mean() == pytest.approx(4, rel=1e-4)
