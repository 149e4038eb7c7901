"""How a result shows itself in a notebook."""

from functools import singledispatch


@singledispatch
def html_view(result: object) -> str | None:
    """`phasetype.report`, which lies above the results' own packages, registers their views."""
    return None  # by IPython's rule, the plain text is then shown


class ShownInNotebook:
    """A result that a notebook shows as HTML."""

    __slots__ = ()

    def _repr_html_(self) -> str | None:
        return html_view(self)
