"""The pages that make, show, compare, save and open models."""

import json
from dataclasses import replace
from typing import Any

import numpy as np
from flask import Blueprint, Response, abort, redirect, request, url_for
from werkzeug import Response as AnyResponse

from phasetype._text import Section
from phasetype.distributions._write_file import encode
from phasetype.fitting import FitResult
from phasetype.fitting._distances import Beside
from phasetype.report import _render
from phasetype.report._findings import Findings
from phasetype.report._of_fits import of_models, window_of
from phasetype.report._save import findings_of
from phasetype.ui import _set_file
from phasetype.ui._arrivals import FITTING_FIELDS
from phasetype.ui._field_spelling import with_labels
from phasetype.ui._fields import Field, given, numbers, whole
from phasetype.ui._model_forms import CLOSURES, FAMILIES, make
from phasetype.ui._pages import download, noting, page, sent_file, workspace
from phasetype.ui._script import Script
from phasetype.ui._workspace import MAX_NAME, Named

pages = Blueprint("models", __name__)

_QUESTIONS = (
    Field("times", numbers, "where to give the density and the cdf, such as 1, 5"),
    Field("levels", numbers, "which quantiles to give, such as 0.95, 0.995"),
)
_MAX_COMPARED = 12
#: The fields that take an arrival process.
_OF_PROCESSES = "sources", "arrivals"


@pages.route("/new/<kind>", methods=["GET", "POST"])
def new(kind: str) -> AnyResponse:
    makers = FAMILIES if kind in FAMILIES else CLOSURES
    maker, errors = makers.get(kind) or abort(404), list[str]()
    if request.method == "POST":
        with noting(errors):
            arguments, parts = _arguments(maker.fields)
            title = (
                maker.title.lower()
                .replace("erlang", "Erlang")
                .replace("coxian", "Coxian")
                .replace("mmpp", "MMPP")
            )
            origin = f"{title} of {', '.join(part.name for part in parts)}" if parts else "typed in"
            name = request.form.get("name", "").strip() or (origin if parts else title)[:MAX_NAME]
            doubts = {f"In {part.name}: {text}": None for part in parts for text in part.warnings}
            model = workspace().add(Named(name, make(kind, arguments), origin, inherited=[*doubts]))
            return redirect(url_for(".show", key=model.key), 303)
    return page("new", errors, maker.fields, kind=kind, makers=makers, combines=makers is CLOSURES)


def _arguments(fields: tuple[Field, ...]) -> tuple[dict[str, Any], list[Named]]:
    """And the models among them."""
    arguments, parts = given(fields, request.form), []
    for field in fields:
        if field.widget in ("model", "models") and (chosen := _chosen(field.name)):
            if field.name not in _OF_PROCESSES:
                _refuse_processes(chosen)
            dists = [model.dist for model in chosen]
            arguments[field.name] = dists if field.widget == "models" else dists[0]
            parts += chosen
    return arguments, parts


def _refuse_processes(chosen: list[Named]) -> None:
    for model in chosen:
        if model.is_process:
            raise ValueError(f"{model.name} is an arrival process, but this takes distributions.")


def _chosen(name: str) -> list[Named]:
    return [workspace().model(whole(key, name)) for key in request.values.getlist(name) if key]


def _findings(model: Named) -> Findings:
    return replace(findings_of(model.subject), warnings=model.warnings)


def _script(models: list[Named]) -> str:
    script = Script(workspace().models)
    for model in models:
        script.variable(model)
    return str(script)


@pages.get("/models/<int:key>")
def show(key: int) -> Response:
    return _model_page(workspace().model(key), [])


def _model_page(model: Named, errors: list[str]) -> Response:
    answers: list[Section] = []
    with noting(errors):
        if not model.drawn:
            model.drawn[:] = [_render.body(_findings(model).reworded(with_labels(FITTING_FIELDS)))]
        if not model.is_process:
            questions = given(_QUESTIONS, request.args)
            answers = _answers(model.dist, **questions) + _in_window(model.subject, **questions)
    return page(
        "model",
        errors,
        _QUESTIONS,
        model=model,
        findings=model.drawn[0] if model.drawn else "",
        questions=_QUESTIONS,
        answers=_render.tables(answers),
        script=_script([model]),
    )


def _answers(dist: Any, times: Any = (), levels: Any = ()) -> list[Section]:
    for level in levels:
        if not 0 <= level <= 1:
            raise ValueError(f"a level is {level:g}, but must lie from 0 to 1, such as 0.95.")
    density = ("probability", dist.pmf) if dist._DISCRETE else ("density", dist.pdf)
    at_times, at_levels = dict([density], cdf=dist.cdf, tail=dist.sf), {"quantile": dist.ppf}
    if not dist._DISCRETE:
        at_times["expected excess"], at_levels["mean beyond it (TVaR)"] = dist.loss, dist.tvar
    questions = [
        ("Moments", "k", (1, 2, 3, 4), {"E[X^k]": dist.moment}),
        ("At these times", "time", times, at_times),
        ("Quantiles", "level", levels, at_levels),
    ]
    sections = []
    for title, noun, points, functions in questions:
        rows = [[x, *(function(x) for function in functions.values())] for x in points]
        cells = [[f"{value:.10g}" for value in row] for row in rows]
        sections += [Section(title, [[noun, *functions], *cells])] * bool(rows)
    return sections


def _in_window(fit: object, times: Any = (), levels: Any = ()) -> list[Section]:
    """Truncated data bear on the model only given that its value lies in their window."""
    if not isinstance(fit, FitResult):
        return []
    model = Beside(fit.dist, fit._data.compared()).model
    if model.whole:
        return []
    title, sections = f"Given a value {window_of(model)}", []
    if times:
        shares = model.tails(np.clip(times, model.lower, model.upper))[1]
        sections.append((["time", "tail"], zip(times, shares, strict=True)))
    if levels:
        quantiles = model.ppf(np.array(levels))
        quantiles[np.equal(levels, 1)] = model.upper
        sections.append((["level", "quantile"], zip(levels, quantiles, strict=True)))
    return [
        Section(title, [header, *([f"{value:.10g}" for value in row] for row in rows)])
        for header, rows in sections
    ]


@pages.post("/models/<int:key>/rename")
def rename(key: int) -> AnyResponse:
    errors = list[str]()
    with noting(errors):
        workspace().rename(key, request.form.get("name", ""))
        return redirect(url_for(".show", key=key), 303)
    return _model_page(workspace().model(key), errors)


@pages.post("/models/<int:key>/remove")
def remove(key: int) -> AnyResponse:
    workspace().remove_model(key)
    return redirect("/", 303)


@pages.get("/models/<int:key>/model.json")
def model_file(key: int) -> Response:
    model = workspace().model(key)
    return download(json.dumps(encode(model.dist)) + "\n", model.name, "json")


@pages.get("/models/<int:key>/report.html")
def report(key: int) -> Response:
    model = workspace().model(key)
    sources = [f"{model.name}, {model.origin}"]
    return download(
        _render.document(_findings(model), sources, _script([model])), model.name, "html"
    )


@pages.get("/compare")
def compare() -> Response:
    chosen = _chosen("model")
    if not 2 <= len(chosen) <= _MAX_COMPARED:
        raise ValueError(f"to compare models, tick 2 to {_MAX_COMPARED} of them in the list.")
    _refuse_processes(chosen)
    findings = of_models({model.name: model.subject for model in chosen})
    body = _render.body(findings)
    return page("compare", title=findings.title, findings=body, script=_script(chosen))


@pages.get("/python")
def python() -> Response:
    return page("python", script=_script(workspace().models))


@pages.get("/models.json")
def save() -> Response:
    return download(_set_file.dump(workspace().models), "models", "json")


@pages.post("/models")
def reopen() -> AnyResponse:
    file, space = sent_file(), workspace()
    present = {model.name: encode(model.dist) for model in space.models}
    for model in _set_file.parse(file.stream.read(), str(file.filename)):
        if present.get(model.name) != encode(model.dist):
            space.add(model)
    return redirect("/", 303)
