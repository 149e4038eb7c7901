"""Serves the workbench to this machine alone."""

import logging
import signal
import socket
import sys
import tempfile
import threading
import warnings
import webbrowser
from pathlib import Path

from waitress.server import create_server

import phasetype as ph
from phasetype.ui._app import create_app
from phasetype.ui._workspace import Workspace

#: Waitress stores a request before the app can refuse it in our words. It cuts off one that is
#: this far past the limit.
_SLACK = 2**33


def serve(port: int, browser: bool, max_upload: int) -> None:
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except OSError as error:
        raise ValueError(
            f"cannot listen on port {port}: {error.strerror}. Choose another, or leave out --port."
        ) from None
    port = listener.getsockname()[1]
    for category in ph.FitWarning, ph.TraceWarning:  # the pages show them
        warnings.simplefilter("ignore", category)
    logging.getLogger("waitress.queue").setLevel(logging.ERROR)
    for name in {"SIGTERM", "SIGHUP"} & set(dir(signal)):  # so that the uploads are removed
        signal.signal(getattr(signal, name), lambda *_: sys.exit())
    with listener, tempfile.TemporaryDirectory(prefix="phasetype-") as folder:
        server = create_server(
            create_app(Workspace(Path(folder)), port, max_upload),
            sockets=[listener],
            threads=8,
            max_request_body_size=max_upload + _SLACK,
        )
        address = f"http://127.0.0.1:{port}/"
        print(f"The workbench is at {address}", flush=True)
        print("Ctrl-C ends it, and with it all models that you have not saved.", flush=True)
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.run()
