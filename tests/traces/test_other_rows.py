"""The lines of a table that are no data: comments, totals and blanks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tables import FORMATS, file, read, read_noting, saved

import phasetype as ph
from phasetype.traces._io import _input

pytestmark = pytest.mark.no_kernels


@pytest.mark.parametrize("mark", ["; ", ";", "% ", "%", "%% ", "  ; "])
@pytest.mark.parametrize(
    ("table", "column"),
    [
        ("1.5\n2\n", None),
        ("7 1.5 8\n9 2 8\n", 2),
        ("a b c\n7 1.5 8\n9 2 8\n", "b"),
        ("a,b,c\n7,1.5,8\n9,2,8\n", 2),
        ("7\t1.5\n9\t2\n", 2),
    ],
)
def test_a_comment_may_stand_anywhere(mark, table, column):
    *first, last = table.splitlines(keepends=True)
    comment = f"{mark}Version: 2.2\n{mark}\n{mark}made by Bo, on a cluster; see below\n"
    assert read("".join([comment, *first, comment, last, comment]), column) == [1.5, 2]


@pytest.mark.parametrize(
    ("content", "column"),
    [
        (";a;b\n;x;1,5\n;y;2\n", "b"),
        ("Waits\n\n;a;b\n;x;1,5\n;y;2\n", None),
        ("id;b\n;1,5\n7;2\n", "b"),
        ("a; b\n; 1,5\n; 2\n", "b"),
        ("; a note\nid;a;b\n;x;1,5\n; another\n;y;2\n", "b"),
        ("a;b\nx;1,5\n; a note\ny;2\n", "b"),
        ("1 0 1.5 -1\n2 0 2 -1\n", 3),
        ("% a note\na;b\nx;1,5\ny;2\n", "b"),
        ("%CPU,b\n7,1.5\n8,2\n", 2),
        ("%CPU,b\n1.5,7\n2,8\n", "%CPU"),
        ("Load\n\n% busy,b\n1.5,7\n2,8\n", "% busy"),
        ("%user %idle\n7 1.5\n8 2\n", "%idle"),
        ("%busy\n1.5\n2\n", "%busy"),
        ("% a b\n7 1.5\n8 2\n", "b"),
        ("% a,b\n1.5,7\n2,8\n", "a"),
        ("; a,b\n1.5,7\n2,8\n", "a"),
        ("a,b\n% of time,1.5\n%x,2\n", "b"),
        ("% Made today, by Bo\na,b\nx,1.5\n% paused, then resumed\ny,2\n", 2),
        ('a,b\n"x\n% y",1.5\n"z\n; w",2\n', "b"),
        ('% a note\n{"b": 1.5}\n; another\n{"b": 2}\n', "b"),
    ],
)
def test_a_row_or_a_header_may_start_as_a_comment_does(content, column):
    assert read(content, column) == [1.5, 2]


def test_a_name_keeps_its_percent_sign():
    assert ph.open_trace(file("% busy,b\n1,2\n")).columns == ("% busy", "b")


def test_a_comment_may_first_come_late(monkeypatch):
    monkeypatch.setattr(_input, "PIECE", 100)
    assert read("a,b\n" + "x,1\n" * 300 + "; restart\n" + "x,1\n" * 300 + "% end\n") == [1] * 600


@pytest.mark.parametrize("kind", FORMATS)
@pytest.mark.parametrize(
    "labels",
    [
        {"type": ["GET", "GET", "POST", None], "name": ["/a", "/b", "/c", "Aggregated"], "x": 250},
        {"kind": ["a", "b", "c", None], "of": ["p", "q", "r", "All 3"], "in": ["ms"] * 4, "x": 250},
        {"name": ["/a", "/b", "/c", "Aggregated"], "type": ["GET", "GET", "PUT", None], "x": 250},
        {"page": ["Home", "Find", "Pay", "Итого"], "bad": ["0%", "1%", "0%", "0%"], "x": 900},
        {"x": 900, "path": ["/a", "/b", "/c", "All"]},
        {"id": [1, 2, 3, "Yhteensä"], "x": 123},
        {"id": [1, 2, 3, None], "x": 900},
        {"host": ["web1", "web2", "web3", "All"], "x": 300},
        {"host": ["web1", "web2", "web3", "All 3 hosts"], "x": 900},
        {"path": ["/a", "/b", "/c", "合計"], "x": 900},
        {"who": ["Ann", "Bo", "Cyril", "Everyone"], "x": 900},
        {"who": ["Ann", "Bo", "Cyril", "Everyone"], "n": [120, 45, 200, 365], "x": 387},
        {"day": ["2026-03-01", "2026-03-02", "2026-03-03", "Overall"], "x": 280},
    ],
)
def test_a_total_is_known_under_any_label(labels, kind):
    if kind == "parquet" and "id" in labels:  # whose columns have one type
        labels = labels | {"id": [cell and str(cell) for cell in labels["id"]]}
    content = saved(labels | {"x": [100, 200, 600, labels["x"]]}, kind)
    with pytest.warns(ph.TraceWarning, match="left out the last row"):
        assert read(content, "x") == [100, 200, 600]


def test_totals_below_a_long_table_of_typed_durations(monkeypatch):
    monkeypatch.setattr(_input, "PIECE", 1000)
    waits = np.random.default_rng(0).integers(1, 10**5, 500)
    rows = "".join(f"job {i};{wait}ms\n" for i, wait in enumerate(waits))
    foot = f"Razem;{waits.sum()}ms\nŚrednia;{waits.mean():.1f}ms\n" + ";\n" * 3000
    with pytest.warns(ph.TraceWarning, match="'Razem', 'Średnia', as totals"):
        assert read("job;took\n" + rows + foot, unit="ms") == waits.tolist()


@pytest.mark.parametrize(
    "rows",
    [
        "GET,/a,100\nGET,/b,200\nPOST,/c,600\nGET,/d,300",
        "GET,/a,100\nGET,/b,200\nPOST,/c,600\nPUT,/d,900",
        "GET,/a,100\nGET,/b,200\nPOST,/c,600\n,/d,250",
        "1,Ann,100\n2,Bo,200\n3,Cy,600\n4,Di,900",
        "1,Ann,100\n2,Bo,200\n3,Cy,600\n4,,250",
        "1,Ann,100\n2,Bo,200\n3,Cy,600\n,Ann,250",
        "web1,,100\nweb2,,200\nweb3,,600\ndb,,750",
        "web,GET,1\ndb,GET,2\nweb,PUT,6\ndb,PUT,4\ncache,HEAD,5",
        "Ann,,100\nBo,,200\nCy,,300",
        "Ann,,1\nBo,,2\nCy,,3\nDi,,6",
        "Ann,,1\nBo,,2\nCy,,6\nDi,,3",
        "1,2026-03-01,100\n2,2026-03-02,200\n,2026-03-03,300",
    ],
)
def test_an_honest_last_row_stays(rows):
    assert read("a,b,x\n" + rows, "x") == [int(row.split(",")[2]) for row in rows.split("\n")]


@pytest.mark.parametrize(
    ("rows", "why"),
    [
        ("Ann,100\nBo,200\nCy,600\nDi,300", "the mean of the others"),
        ("Ann,12\nBo,30\nCy,8\nDi,50", "the sum of the others"),
        ("web1,100\nweb2,200\nweb3,600\ndb,250", "breaks the pattern"),
    ],
)
def test_a_last_row_that_may_be_a_total_is_read_and_pointed_out(rows, why):
    trace, notes = read_noting("a,x\n" + rows)
    assert (len(trace), why in notes) == (4, True)


@given(
    gaps=st.lists(st.integers(0, 300), min_size=4, max_size=4),
    blank=st.sampled_from(["\n", "\r\n", " \n", ",\n"]),
    is_json=st.booleans(),
)
def test_blank_lines_keep_the_numbers_of_the_others(gaps, blank, is_json):
    rows = ['{"b": 1}', '{"b": 2}', '{"b": -3}'] if is_json else ["x,1", "y,2", "z,-3"]
    blank = blank.strip(",") if is_json else blank
    content = "a,b\nw,1\n" if not is_json else '{"b": 1}\n{"b": 1}\n'
    content += "".join(blank * gap + row + "\n" for gap, row in zip(gaps, rows, strict=False))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(_input, "PIECE", 100)
        with pytest.raises(ValueError, match=f"line {5 + sum(gaps[:3])}: b is -3"):
            read(content + blank * gaps[3], "b")


@pytest.mark.parametrize("label", [">45", "45+", "More", "long"])
def test_a_histogram_s_last_bar_is_no_total(tmp_path, label):
    (path := tmp_path / "t.csv").write_text(
        f"bin,lo,hi,n\n0-15,0,15,10\n15-30,15,30,20\n30-45,30,45,5\n{label},45,inf,7\n"
    )
    assert ph.read_trace(path, "lo", upper="hi", weights="n").weights.sum() == 42


@pytest.mark.parametrize("label", ["P95", "Variance"])
def test_any_statistic_below_a_total_goes_with_it(tmp_path, label):
    (path := tmp_path / "t.csv").write_text(
        f"host,t\nweb1,1.5\nweb2,2.25\nweb3,3.1\nweb4,7.2\nTotal,14.05\n{label},6.6\n"
    )
    with pytest.warns(ph.TraceWarning, match="as totals"):
        assert ph.read_trace(path, "t").values.tolist() == [1.5, 2.25, 3.1, 7.2]


def test_a_last_row_with_odd_words_is_data(tmp_path):
    rows = "".join(f"10.0.0.{i},u{i},{i % 9 + 1}\n" for i in range(40))
    (path := tmp_path / "t.csv").write_text(f"host,user,t\n{rows}localhost,root,40\n")
    assert len(ph.read_trace(path, "t")) == 41
