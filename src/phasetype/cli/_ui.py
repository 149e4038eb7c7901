"""`phasetype ui`."""

from typing import Annotated

from phasetype._checks import whole_between, whole_number
from phasetype._extras import extra
from phasetype.cli._options import option, switch


def ui(
    port: Annotated[
        int, option("N", "Serve the page at this port of 127.0.0.1. With 0, any free port will do.")
    ] = 0,
    browser: Annotated[
        bool, switch("--browser/--no-browser", "Say whether to open the page in your browser.")
    ] = True,
    max_upload: Annotated[int, option("MIB", "Accept files of up to this many MiB.")] = 1024,
) -> None:
    """Open the workbench, to fit and queue models in a browser.

    The command serves the workbench to this computer alone, prints its address, and runs until you
    press Ctrl-C. It needs the extra 'ui' of this package.

    Examples:
        phasetype ui
        phasetype ui --port 8000 --no-browser
    """
    whole_between(port, "--port", 0, 65535)
    whole_number(max_upload, "--max-upload", 1, 2**20)
    for module in "flask", "waitress", "matplotlib":
        extra(module, "ui", "The workbench")
    from phasetype.ui._server import serve

    serve(port, browser, max_upload * 2**20)
