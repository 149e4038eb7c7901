"""Typed text as numbers. Nothing in it is evaluated."""

import re
from collections.abc import Callable, Mapping
from typing import Any, NamedTuple

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?")
_MAX_DIGITS = 400


def number(text: str, name: str) -> float:
    """A decimal number, or a fraction such as 1/3."""
    words = [word.strip() for word in text.replace("\N{MINUS SIGN}", "-").split("/")]
    if len(text) <= _MAX_DIGITS and len(words) <= 2 and all(map(_NUMBER.fullmatch, words)):
        top, bottom, *_ = *map(float, words), 1.0
        if bottom:
            return top / bottom
    raise ValueError(f"{name} is {text!r:.60}, but must be a number, such as 2.5, 1e-3 or 1/3.")


def whole(text: str, name: str) -> int:
    if not (value := number(text, name)).is_integer():
        raise ValueError(f"{name} is {text!r:.60}, but must be a whole number.")
    return int(value)


def _entries(text: str, name: str) -> list[str]:
    text = re.sub(r"\s+", " ", re.sub(r"[][()]", " ", text)).strip(" ,;")
    text = text.replace(" /", "/").replace("/ ", "/")
    if re.search(r"\d,\d", text) and re.search(r"[ ;]", text):
        raise ValueError(
            f"{name} has {text!r:.60}, where a comma may be a decimal mark. Write decimals with a "
            "point, and part all numbers in the same way."
        )
    return re.split(r" ?[,;] ?| ", text) if text else []


def numbers(text: str, name: str) -> list[float]:
    return [number(word, f"an entry of {name}") for word in _entries(text, name)]


def wholes(text: str, name: str) -> list[int]:
    return [whole(word, f"an entry of {name}") for word in _entries(text, name)]


def matrix(text: str, name: str) -> list[list[float]]:
    """A row ends at a closing bracket if there are any, or else at a semicolon or a line's end."""
    lines = re.split(r"\]" if text.count("]") > 1 else r"[;\r\n]", text)
    rows = list(filter(None, (numbers(line, name) for line in lines)))
    for index, row in enumerate(rows, 1):
        if len(row) != len(rows):
            raise ValueError(
                f"{name} must be square, but it has {len(rows)} rows, and row {index} has "
                f"{len(row)} entries. Write one row a line."
            )
    return rows


def text(typed: str, _: str) -> str:
    return typed


def lines(typed: str, _: str) -> list[str]:
    return [line.strip() for line in typed.splitlines() if line.strip()]


def yes_or_no(typed: str, _: str) -> bool:
    return typed == "yes"


class Field(NamedTuple):
    """One input of a form. Its name is that of the API's argument."""

    name: str
    parse: Callable[[str, str], Any]
    hint: str = ""
    #: "line", "area", "choice", "column" or "model".
    widget: str = "line"
    choices: tuple[str, ...] = ()

    @property
    def label(self) -> str:
        return self.name.replace("_", " ")


def with_time_of_day(reading: dict[str, Any], date: str) -> dict[str, Any]:
    """The reader takes the two columns of a date and a time as one, "date+time"."""
    if (clock := reading.pop("time_of_day", None)) and date in reading:
        reading[date] += f"+{clock}"
    return reading


def given(fields: tuple[Field, ...], form: Mapping[str, str]) -> dict[str, Any]:
    """Those that are not left empty."""
    typed = ((field, form.get(field.name, "")) for field in fields)
    return {
        field.name: field.parse(each.strip() or each, field.label)
        for field, each in typed
        if each.strip(" ")
    }
