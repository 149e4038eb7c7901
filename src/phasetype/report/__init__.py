"""A result as one HTML file (docs/plots.md#reports)."""

from phasetype.report._save import save_report

__all__ = ["save_report"]
