"""The workbench that `phasetype ui` serves (docs/workbench.md). It has no Python API."""

__all__: list[str] = []
