"""How a result shows itself in a notebook."""

import importlib
from functools import singledispatch


@singledispatch
def html_view(result: object) -> str | None:
    """`phasetype.report`, which lies above the results' own packages, registers their views."""
    return None  # by IPython's rule, the plain text is then shown


class ShownInNotebook:
    """A result that a notebook shows as HTML."""

    __slots__ = ()

    def _repr_html_(self) -> str | None:
        importlib.import_module("phasetype.report")  # only now, to keep the first import quick
        return html_view(self)
