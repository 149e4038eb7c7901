"""The workbench as a web application."""

from flask import Flask, Response
from werkzeug.exceptions import HTTPException, RequestEntityTooLarge

from phasetype.report._render import prose, stylesheet
from phasetype.ui import _arrivals, _models, _plans, _queues, _traces
from phasetype.ui._guard import guard
from phasetype.ui._pages import page, too_large
from phasetype.ui._workspace import Workspace

#: Room for a form beside its file, or for a typed matrix.
_MAX_FORM = 2**22


def create_app(workspace: Workspace, port: int, max_upload: int) -> Flask:
    app = Flask(__package__ or __name__)
    app.config.update(
        WORKSPACE=workspace,
        JOBS={},
        MAX_UPLOAD=max_upload,
        MAX_CONTENT_LENGTH=max_upload + _MAX_FORM,
        MAX_FORM_MEMORY_SIZE=_MAX_FORM,
    )
    app.jinja_env.globals["zip"] = zip
    app.jinja_env.filters["prose"] = prose
    guard(app, port)
    for topic in _traces, _plans, _arrivals, _models, _queues:
        app.register_blueprint(topic.pages)

    @app.get("/")
    def home() -> Response:
        return page("home")

    @app.get("/report.css")
    def report_style() -> Response:
        return Response(stylesheet(), mimetype="text/css")

    @app.errorhandler(ValueError)
    @app.errorhandler(OSError)
    def refused(error: Exception) -> Response:
        return page("home", [str(error)])

    @app.errorhandler(HTTPException)
    def failed(error: HTTPException) -> tuple[Response, int]:
        if isinstance(error, RequestEntityTooLarge):
            return page("home", [too_large()]), 413
        cause = getattr(error, "original_exception", None)
        text = f"this failed: {cause!r}" if cause else "the workbench has no such page."
        return page("home", [text]), error.code or 500

    return app
