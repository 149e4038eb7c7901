"""`phasetype ui`."""

from typing import Annotated

from typer import Option

from phasetype._checks import whole_between, whole_number
from phasetype._extras import extra


def ui(
    port: Annotated[int, Option(help="On 127.0.0.1. By default, any that is free.")] = 0,
    browser: Annotated[bool, Option(help="Open the page in the default browser.")] = True,
    max_upload: Annotated[int, Option(metavar="MIB", help="The largest file to accept.")] = 1024,
) -> None:
    """Fit, combine and queue models in the browser."""
    whole_between(port, "--port", 0, 65535)
    whole_number(max_upload, "--max-upload", 1, 2**20)
    for module in "flask", "waitress", "matplotlib":
        extra(module, "ui", "The workbench")
    from phasetype.ui._server import serve

    serve(port, browser, max_upload * 2**20)
