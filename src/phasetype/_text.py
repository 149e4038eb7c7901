"""Plain-text tables."""

from collections.abc import Sequence


def table(rows: Sequence[Sequence[str]]) -> str:
    """Indented columns: the first flush left, and the others flush right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = (
        "  ".join([f"  {label:<{widths[0]}}", *map(str.rjust, cells, widths[1:])])
        for label, *cells in rows
    )
    return "\n".join(line.rstrip() for line in lines)


def amount(number: float, noun: str) -> str:
    """Such as '1 phase' or '27,077 values'. A sum of weights need not be whole."""
    whole = number == round(number) and number < 1e15
    return f"{number:{',.0f' if whole else ',.6g'}} {noun}{'' if number == 1 else 's'}"
