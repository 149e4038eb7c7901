"""A result as one HTML file (docs/plots.md#reports), and as a view in a notebook."""

from phasetype.report import _notebook_views as _notebook_views  # registers them
from phasetype.report._save import save_report

__all__ = ["save_report"]
