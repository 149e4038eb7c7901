import gzip

import numpy as np
import pytest
from numpy.testing import assert_array_equal

import phasetype as ph

CLEAN = "1.5\n0\n2e3\n"


@pytest.fixture
def file_with(tmp_path):
    def write(content):
        path = tmp_path / "t.txt"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    return write


@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        CLEAN.strip(),
        CLEAN.replace("\n", "\r\n"),
        CLEAN.replace("\n", "\r"),
        CLEAN.encode("utf-8-sig"),
        CLEAN.encode("utf-16"),
        CLEAN.encode("utf-32"),
        gzip.compress(CLEAN.encode("utf-16"), mtime=0),
        '# durée\n\n 1.5\t\n"0"\n\n+2E3 \n\n'.encode("cp1252"),
    ],
)
def test_files_as_people_save_them(file_with, content):
    assert_array_equal(ph.read_trace(file_with(content)).values, [1.5, 0, 2000])


def test_a_header_is_skipped_and_reported(file_with):
    with pytest.warns(UserWarning, match="line 1: took 'seconds' for a header"):
        assert len(ph.read_trace(file_with("seconds\n" + CLEAN))) == 3


def test_values_across_blocks_keep_every_bit(file_with):
    values = np.random.default_rng(0).lognormal(size=150_000)
    path = file_with("\n".join(map(repr, values.tolist())))
    assert_array_equal(ph.read_trace(path).values, values)
    assert ph.summarize(str(path)).mean() == pytest.approx(values.mean(), rel=1e-13)


@pytest.mark.parametrize("before", [1, 300_000])
@pytest.mark.parametrize(
    ("line", "cause"),
    [
        ("-3", "negative"),
        ("1e999", "finite"),
        ("#DIV/0!", "missing"),
        ("abc", "not a number"),
        ("1,234", "decimal mark"),
        ("1 234", "one column"),
        ("a\0b", "not plain text"),
        pytest.param("0" * 3_000_000, "over 10,000 characters", id="long"),
    ],
)
def test_a_bad_line_is_named(file_with, before, line, cause):
    with pytest.raises(ValueError, match=rf"t\.txt, line {before + 1}: .*{cause}"):
        ph.summarize(file_with("1.25\n" * before + line + "\n2\n"))


@pytest.mark.parametrize("first", ["inf", "1O5"])
def test_a_bad_first_value_is_not_taken_for_a_header(file_with, first):
    with pytest.raises(ValueError, match="line 1"):
        ph.read_trace(file_with(f"{first}\n{CLEAN}"))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "empty"),
        ("\n# note\n", "empty"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-6], "damaged gzip"),
    ],
)
def test_empty_and_damaged_files_are_refused(file_with, content, cause):
    with pytest.raises(ValueError, match=cause):
        ph.read_trace(file_with(content))
