"""The pages from a file to its fits."""

import secrets
from collections.abc import Mapping
from typing import Any

from flask import Blueprint, Response, current_app, jsonify, redirect, request, url_for
from werkzeug import Response as AnyResponse

from phasetype.distributions._transforms import TRANSFORMS
from phasetype.fitting._compare import COMPARED
from phasetype.fitting._families import FAMILIES
from phasetype.fitting._request import OBJECTIVES
from phasetype.ui._background_fits import Job
from phasetype.ui._fields import (
    Field,
    given,
    lines,
    number,
    text,
    whole,
    wholes,
    with_time_of_day,
    yes_or_no,
)
from phasetype.ui._pages import filled_in, noting, page, sent_file, workspace
from phasetype.ui._workspace import Upload, checked_name

pages = Blueprint("traces", __name__)


def _column(name: str, hint: str) -> Field:
    return Field(name, text, hint, "column")


def _switch(name: str, hint: str) -> Field:
    return Field(name, yes_or_no, hint, "choice", ("", "yes", "no"))


def _limit(typed: str, name: str) -> float | str:
    try:
        return number(typed, name)
    except ValueError:
        return typed  # a column


#: A browser can set these options of `open_trace`, and no others.
_ROWS = (
    _column("column", "the durations"),
    Field(
        "where",
        lines,
        "which rows, one condition a line, such as outcome=AGENT; 1>500 tests the first column",
        "area",
    ),
    _column("observed", "a column with 0 where the duration had not ended yet"),
    Field(
        "observed_codes",
        lines,
        "if that column has other codes, list those that mean 'ended', one a line",
        "area",
    ),
)
_MEANING = (
    _switch("gaps", "yes, if the column holds timestamps"),
    _column("time_of_day", "the clock time, if the column holds just the date"),
    _column("start", "when each duration began"),
    _column("end", "when each ended"),
    Field("as_of", text, "when the file was made: rows without an end are censored then"),
    Field("time_unit", text, "of timestamps that are numbers, such as ms"),
    Field("unit", text, "of gaps, and of cells such as 150ms"),
    Field("scale", number, "multiplies the durations"),
    _column("weights", "how often a row counts"),
    _switch("cumulative", "each weight counts all durations up to its row's value"),
    _column("censored", "the opposite of observed"),
    _column("upper", "the end of an interval"),
    Field("censored_at", number, "a timeout"),
    Field("truncated_below", _limit, "a number or a column"),
    Field("truncated_above", _limit, "a number or a column"),
    Field("resolution", number, "the clock's tick"),
    Field("rounding", text, "of the clock", "choice", ("", "nearest", "down", "up")),
    Field("missing", lines, "cells that stand for no value, such as -1; one a line", "area"),
    _switch("skip_invalid", "leave out bad rows, and count them"),
    Field("time_format", text, "such as %d/%m/%Y %H:%M"),
)
DIALECT = (
    Field("decimal", text, "the decimal mark", "choice", ("", ".", ",")),
    Field("delimiter", text, "such as ; or tab or space"),
    _switch("header", "the table has one"),
    _switch("comments", "lines that start with #, ; or % are comments"),
    Field("encoding", text, "such as cp1251"),
    Field("sheet", text, "its name or number"),
    Field("format", text, "", "choice", ("", "text", "jsonl", "empht")),
)
_EVERY = "all, to compare"
_METHODS = tuple(dict.fromkeys(method for each in FAMILIES.values() for method in each.methods))
_FAMILY = Field("family", text, "acyclic suits most data", "choice", (*FAMILIES, _EVERY))
_OPTIONS = (
    Field("phases", whole, "empty: the data choose"),
    Field("method", text, "", "choice", _METHODS),
    Field("objective", text, "choose queue for service times", "choice", tuple(OBJECTIVES)),
    Field("transform", text, "for a heavy tail or a hard minimum", "choice", ("none", *TRANSFORMS)),
    Field("shapes", wholes, "of a hyper-Erlang; empty: the data choose"),
)
_READING = (*_ROWS, *_MEANING, *DIALECT)
TRACE_FIELDS = (*_READING, _FAMILY, *_OPTIONS)
_DEFAULTS = "auto", "likelihood", "none"
#: A fit that ends within so many seconds needs no progress page.
_PATIENCE = 0.3


@pages.post("/traces")
def load() -> AnyResponse:
    file = sent_file()
    upload = workspace().store(str(file.filename), file.stream)
    return redirect(url_for(".trace", key=upload.key), 303)


@pages.get("/traces/<int:key>")
def trace(key: int) -> Response:
    return _trace_page(workspace().upload(key), request.args, [])


def fields_named(*names: str) -> tuple[Field, ...]:
    return tuple(map({field.name: field for field in (*_ROWS, *_MEANING)}.__getitem__, names))


def columns_of(upload: Upload, form: Mapping[str, str], errors: list[str]) -> tuple[str, ...]:
    """None, with an error unless there is one already, if the file cannot be read."""
    with noting([] if errors else errors), upload.trace(given(DIALECT, form)) as opened:
        return opened.columns
    return ()


def _trace_page(upload: Upload, form: Mapping[str, str], errors: list[str]) -> Response:
    columns = columns_of(upload, form, errors)
    groups = {"rows": _ROWS, "meaning": _MEANING, "dialect": DIALECT, "fit": (_FAMILY, *_OPTIONS)}
    shown = {"upload": upload, "columns": columns, "form": form, "groups": groups}
    return page("trace", errors, TRACE_FIELDS, filled=list(filter(form.get, form)), **shown)


@pages.post("/traces/<int:key>/remove")
def remove(key: int) -> AnyResponse:
    workspace().remove_upload(key)
    return redirect("/", 303)


@pages.post("/traces/<int:key>")
def fit(key: int) -> AnyResponse:
    upload, form, errors = workspace().upload(key), request.form.to_dict(), list[str]()
    with noting(errors):
        reading, options = with_time_of_day(given(_READING, form), "column"), given(_OPTIONS, form)
        if codes := reading.pop("observed_codes", None):
            if "observed" not in reading:
                raise ValueError("the observed codes need their column. Choose it as `observed`.")
            reading["observed"] = [f"{reading['observed']}={code}" for code in codes]
        options = {name: each for name, each in options.items() if each not in _DEFAULTS}
        family, name = form.get("family", "acyclic"), form.get("name", "").strip()
        families = list(COMPARED) if family == _EVERY else [family]
        name = name and checked_name(name)
        job = Job(workspace(), upload, reading, families, options, name, form, filled_in(form))
        ticket = secrets.token_hex(8)
        current_app.config["JOBS"][ticket] = job
        job.start()
        job.ended.wait(_PATIENCE)
        return redirect(url_for(".watch", ticket=ticket), 303)
    return _trace_page(upload, form, errors)


def _job(ticket: str) -> Job:
    jobs: dict[str, Job] = current_app.config["JOBS"]
    if ticket not in jobs:
        raise ValueError("that fit belongs to a workbench that has ended.")
    return jobs[ticket]


@pages.get("/fits/<ticket>")
def watch(ticket: str) -> AnyResponse:
    job = _job(ticket)
    if not job.ended.is_set():
        return page("progress", job=job, ticket=ticket)
    if job.failures:
        added = [f"only {len(job.models)} of the {len(job.families)} families were fitted."]
        return _trace_page(job.upload, job.form, added * bool(job.models) + job.failures)
    keys: Any = [model.key for model in job.models]
    if len(keys) == 1:
        return redirect(url_for("models.show", key=keys[0]), 303)
    return redirect(url_for("models.compare", model=keys), 303)


@pages.get("/fits/<ticket>/progress")
def progress(ticket: str) -> Response:
    job = _job(ticket)
    ended = job.ended.wait(_PATIENCE)
    return jsonify(ended=ended, activity=job.activity, fraction=job.fraction)


@pages.post("/fits/<ticket>/stop")
def stop(ticket: str) -> AnyResponse:
    job = _job(ticket)
    job.cancelled, job.activity = True, "Stopping after this step"
    return redirect(url_for(".watch", ticket=ticket), 303)
