"""The `phasetype` command."""

__all__ = ["main"]


def main() -> None:
    from phasetype.cli._app import run

    run()
