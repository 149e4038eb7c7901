"""What the workbench's pages share."""

import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any
from urllib.parse import urlencode

from flask import Response, current_app, render_template, request
from werkzeug.datastructures import FileStorage

from phasetype._errors import LimitError
from phasetype.ui._field_spelling import with_labels
from phasetype.ui._fields import Field
from phasetype.ui._workspace import Workspace


def workspace() -> Workspace:
    space: Workspace = current_app.config["WORKSPACE"]
    return space


def page(
    template: str, errors: Sequence[str] = (), named: Iterable[Field] = (), /, **values: Any
) -> Response:
    """Each shows the user's models, and the form as the user left it. `named` are the fields that
    its errors may name."""
    errors = [*map(with_labels(named), errors)]
    limit = current_app.config["MAX_UPLOAD"]
    shared = {
        "space": workspace(),
        "form": {} if template == "home" else request.values,
        "limit": limit,
    }
    html = render_template(
        f"{template}.html", errors=errors, too_large=too_large(), **shared | values
    )
    return Response(html, 400 if errors else 200)


def filled_in(form: Mapping[str, str]) -> str:
    """The address that shows this page's form again, as the user left it."""
    return f"{request.path}?{urlencode({name: typed for name, typed in form.items() if typed})}"


@contextmanager
def noting(errors: list[str]) -> Iterator[None]:
    """Keeps the library's refusal, for the page to show."""
    try:
        yield
    except ValueError as error:
        errors.append(str(error))
    except MemoryError:
        errors.append("there is not enough memory for this.")


def too_large() -> str:
    return (
        f"the file is larger than the limit of {current_app.config['MAX_UPLOAD'] // 2**20:,} MiB. "
        "Load its summary, from phasetype summarize; or start the workbench with --max-upload."
    )


def sent_file() -> FileStorage:
    file = request.files.get("file")
    if file is None or not file.filename:
        raise ValueError("no file is chosen.")
    if file.stream.seek(0, 2) > current_app.config["MAX_UPLOAD"]:
        raise LimitError(too_large())
    file.stream.seek(0)
    return file


def download(content: str, name: str, suffix: str) -> Response:
    stem = re.sub(r"[^A-Za-z0-9]+", "_", name).strip("_") or "model"
    headers = {"Content-Disposition": f'attachment; filename="{stem}.{suffix}"'}
    return Response(content, headers=headers, mimetype="application/octet-stream")
