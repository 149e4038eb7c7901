"""What a report or a page of the workbench says of one result."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from phasetype._text import Section, figure, percent

__all__ = ["Findings", "Plot", "percent", "rough"]


class Plot(NamedTuple):
    name: str
    #: How to read it.
    caption: str
    #: Takes `ax`.
    draw: Callable[..., object]

    def reworded(self, change: Callable[[str], str]) -> Plot:
        """In its caption, and in the reason why it cannot be drawn."""

        def draw(**options: object) -> object:
            try:
                return self.draw(**options)
            except ValueError as error:
                raise ValueError(change(str(error))) from None

        return Plot(self.name, change(self.caption), draw)


@dataclass(frozen=True)
class Findings:
    title: str
    #: In plain words, a paragraph each.
    answer: Sequence[str]
    plots: Sequence[Plot]
    sections: Sequence[Section]
    warnings: Sequence[str] = ()
    notes: Sequence[str] = ()
    #: Notes that may change the reader's decision, and so stand right after the answer.
    caveats: Sequence[str] = ()
    #: The opening words of warnings that need no action.
    harmless: tuple[str, ...] = ()

    @property
    def warnings_to_read(self) -> int:
        """How many the answer points to: all, unless each is harmless."""
        are_harmless = all(text.startswith(self.harmless) for text in self.warnings)
        return 0 if are_harmless else len(self.warnings)

    def reworded(self, change: Callable[[str], str]) -> Findings:
        """With `change` applied to all prose. Titles and cells, which hold names, stay."""
        return replace(
            self,
            answer=[*map(change, self.answer)],
            plots=[plot.reworded(change) for plot in self.plots],
            sections=[
                each._replace(remark=each.remark and change(each.remark)) for each in self.sections
            ],
            warnings=[*map(change, self.warnings)],
            notes=[*map(change, self.notes)],
            caveats=[*map(change, self.caveats)],
        )


def rough(value: float) -> str:
    """To three digits, for a sentence."""
    if value == math.inf:
        return "infinite"
    rounded = float(f"{value:.3g}")
    return f"{rounded:,.0f}" if 1e3 <= abs(rounded) < 1e12 else figure(rounded)
