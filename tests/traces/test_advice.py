"""The keywords that the reader's messages advise work as they are typed."""

import re

import pytest
from tables import read_noting

pytestmark = pytest.mark.no_kernels


def advice(content, options):
    """Each `keyword=value` in the error, or else in the warnings."""
    try:
        text = read_noting(content, **options)[1]
    except ValueError as error:
        text = str(error)
    return [eval(f"dict({each})") for each in re.findall(r"`(\w+=[^`]+)`", text)]


@pytest.mark.parametrize(
    ("content", "options", "outcomes"),
    [
        ("a,x\nb,1\nc,-3\n", {}, [[1]]),
        ("a,x\nb,1\nc,-999\n", {}, [[1]]),
        ("a;x\nb;950\nc;1.234\n", {}, [[950, 1.234], [950, 1234]]),
        ("a,x\nb,2:46\n", {}, [[9960], [166]]),
        ("a,x\nb,1\n#c,7\nd,2\n", {}, [[1, 7, 2]]),
        ("a,x\nb,2024-01-01 10:00\nc,2024-01-01 10:01\n", {"column": "x"}, [[60]]),
        ("20240131235959\n20240201000000\n", {"gaps": True}, [[1]]),
        ("day,at\n2024-01-31,23:59:58\n2024-02-01,0:00:01\n", {"gaps": True}, [[3]]),
        ("le,n\n1,5\n2,8\n", {"weights": "n"}, [[0, 1], [1, 2]]),
    ],
)
def test_each_piece_of_advice_gives_one_reading_of_the_file(content, options, outcomes):
    followed = (read_noting(content, **options | each)[0] for each in advice(content, options))
    assert [trace.values.tolist() for trace in followed] == outcomes
