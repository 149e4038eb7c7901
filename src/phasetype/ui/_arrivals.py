"""The page from a trace of gaps to an arrival process."""

from typing import Any

from flask import Blueprint, Response, redirect, request, url_for
from werkzeug import Response as AnyResponse

from phasetype.planning._arrival_fit import fitted_arrivals
from phasetype.planning._arrival_likelihood import FAMILIES
from phasetype.ui._fields import Field, given, text, whole, with_time_of_day
from phasetype.ui._pages import filled_in, noting, page, workspace
from phasetype.ui._traces import DIALECT, TRACE_FIELDS, columns_of, fields_named
from phasetype.ui._workspace import MAX_NAME, Fitting, Named, Upload, checked_name

pages = Blueprint("arrivals", __name__)

_ROWS = (
    Field("column", text, "the gaps between arrivals, or their timestamps", "column"),
    *fields_named("gaps", "time_of_day", "where"),
)
_MEANING = fields_named("time_unit", "unit", "scale", "time_format", "missing", "skip_invalid")
_OPTIONS = (
    Field("objective", text, "choose queue to predict waits", "choice", ("queue", "likelihood")),
    Field("states", whole, "empty: the data choose"),
    Field("family", text, "only for the objective likelihood", "choice", tuple(FAMILIES)),
    Field("ties", text, "how to take arrivals at equal instants", "choice", ("spread", "together")),
    Field("service", whole, "of the queue that checks the fit; empty: exponential", "model"),
    Field("servers", whole, "of that queue; empty: 1"),
)
_READING = (*_ROWS, *_MEANING, *DIALECT)
#: What the warnings of a fitted model may name, whichever form it came from.
FITTING_FIELDS = (*TRACE_FIELDS, *_OPTIONS)


@pages.route("/traces/<int:key>/arrivals", methods=["GET", "POST"])
def arrivals(key: int) -> AnyResponse:
    upload, form, errors = workspace().upload(key), request.values.to_dict(), list[str]()
    if request.method == "POST":
        with noting(errors):
            model = workspace().add(_fitted(upload, form))
            return redirect(url_for("models.show", key=model.key), 303)
    return _form(upload, form, errors)


def _fitted(upload: Upload, form: dict[str, str]) -> Named:
    reading = with_time_of_day(given(_READING, form), "column")
    options: dict[str, Any] = {"objective": "queue"} | given(_OPTIONS, form)
    options = {name: each for name, each in options.items() if each not in ("general", "spread")}
    name = (
        form.get("name", "").strip() or f"{upload.name.partition('.')[0][: MAX_NAME - 20]} arrivals"
    )
    checked_name(name)
    if "service" in options:
        options["service"] = workspace().model(options["service"]).dist
    with upload.trace(reading) as trace:
        result = fitted_arrivals(trace, **options)
    fitting = Fitting(result, upload.name, reading, options, trace.warnings, filled_in(form))
    return Named(name, result.process, f"fitted to {upload.name}", fitting)


def _form(upload: Upload, form: dict[str, str], errors: list[str]) -> Response:
    groups = {"rows": _ROWS, "fit": _OPTIONS, "more": (*_MEANING, *DIALECT)}
    shown = {"upload": upload, "columns": columns_of(upload, form, errors), "groups": groups}
    filled = list(filter(form.get, form))
    return page("arrivals", errors, (*_READING, *_OPTIONS), form=form, filled=filled, **shown)
