"""A plot as an image within a page."""

import base64
import io
import os
import threading
import warnings
from collections.abc import Callable
from typing import Any

from phasetype._extras import extra

#: Matplotlib's settings and font caches belong to the process.
_DRAWING = threading.Lock()
os.register_at_fork(after_in_child=lambda: globals().update(_DRAWING=threading.Lock()))
#: The browser sets the text, and has the letters that matplotlib's font lacks.
_SETTINGS: Any = {"svg.fonttype": "none", "svg.hashsalt": "phasetype"}
_NO_METADATA = dict.fromkeys(["Creator", "Date", "Format", "Type"])


def require_plots() -> None:
    extra("matplotlib", "plot", "A report")


def as_url(draw: Callable[..., object]) -> str:
    """A data URL. Within an image, an SVG can neither run nor load anything."""
    require_plots()
    from matplotlib import style
    from matplotlib.figure import Figure

    with _DRAWING, style.context(["default", _SETTINGS]):
        warnings.filterwarnings("ignore", "Glyph .* missing from", module=__name__)
        figure, image = Figure((5.8, 3.7), layout="constrained"), io.BytesIO()
        draw(ax=figure.subplots())
        figure.savefig(image, format="svg", metadata=_NO_METADATA)
    return "data:image/svg+xml;base64," + base64.b64encode(image.getvalue()).decode()
