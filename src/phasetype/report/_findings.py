"""What a report or a page of the workbench says of one result."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from phasetype._text import Section, figure


class Plot(NamedTuple):
    name: str
    #: How to read it.
    caption: str
    #: Takes `ax`.
    draw: Callable[..., object]


@dataclass(frozen=True)
class Findings:
    title: str
    #: In plain words, a paragraph each.
    answer: Sequence[str]
    plots: Sequence[Plot]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()


def rough(value: float) -> str:
    """To three digits, for a sentence."""
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e12 else figure(rounded)


def percent(share: float) -> str:
    """Only none reads as 0%, and only all as 100%."""
    if 0 < share < 0.001 or 0.999 < share < 1:
        return "under 0.1%" if share < 0.5 else "over 99.9%"
    return f"{100 * share:.3g}%" if share > 0.1 else f"{100 * share:.2g}%"
