"""A model as a line, as text for a terminal, and as HTML for a notebook."""

from collections.abc import Iterator
from html import escape
from typing import TYPE_CHECKING, Any

import numpy as np

from phasetype._text import Section, amount, paragraphs, table

if TYPE_CHECKING:
    from phasetype.distributions._model import Model

QUANTILES = (0.01, 0.1, 0.5, 0.9, 0.99, 0.999, 0.9999)
QUANTILE_NAMES = tuple("median" if q == 0.5 else f"{100 * q:g}% quantile" for q in QUANTILES)

_Rows = list[list[str]]

_MAX_PRINTED_PHASES = 12
_MAX_LINES = 30
#: Printing a model must not start a long computation.
_MAX_QUICK_PHASES = 256


def as_line(model: Model) -> str:
    name = type(model).__name__
    if model._entries is None:
        call = _call(model)
        return call if len(call) <= 200 else f"<{name}: {_form(model)}>"
    if not _has_table(model):
        return f"<{name}: {_form(model)}>"
    return f"{name}(alpha={model.alpha.tolist()}, T={model.T.tolist()})"


def as_text(model: Model, thorough: bool = False) -> str:
    numbers, notes = _figure_rows(model, thorough)
    sections = [title(model)]
    if model.family:
        sections.append("\n".join(f"  {line}" for line in _tree(model)))
    sections += [table(rows) for rows in (_matrix(model), numbers) if rows]
    return "\n\n".join([*sections, *filter(None, [paragraphs(notes)])])


def sections(model: Model) -> tuple[list[Section], list[str]]:
    """Its tables, and why any figure is missing from them."""
    numbers, notes = _figure_rows(model, True)
    tables = [
        Section("Moments and quantiles", numbers, has_header=False),
        Section("Start probabilities and matrix", _matrix(model)),
        Section(
            "Form", [[line] for line in _tree(model)] if model.family else [], has_header=False
        ),
    ]
    return [each for each in tables if each.rows], notes


def as_html(model: Model) -> str:
    parts = [f"<p><strong>{escape(title(model))}</strong></p>"]
    if model.family:
        parts.append("<pre>{}</pre>".format(escape("\n".join(_tree(model)))))
    tables = _html_table(_figure_rows(model, False)[0], False) + _html_table(_matrix(model), True)
    layout = "display:flex;flex-wrap:wrap;gap:0 2em;align-items:flex-start"
    return f'<div>{"".join(parts)}<div style="{layout}">{tables}</div></div>'


def _figures(model: Model) -> tuple[dict[str, float], list[str]]:
    """Those that the model's limits allow, and the reasons for any that they do not."""
    named = {"mass at zero": model.mass_at_zero} if model.mass_at_zero else {}
    try:
        named["mean"] = model.mean()
        named |= {"std deviation": model.std(), "squared CV": model.scv()}
        model.sf(named["mean"] + 10 * named["std deviation"])  # a refusal here takes no time
        named |= zip(QUANTILE_NAMES, model.ppf(QUANTILES), strict=True)
    except ValueError as error:
        return named, [f"The other figures are out of reach: {error}"]
    return named, []


def _figure_rows(model: Model, thorough: bool) -> tuple[_Rows, list[str]]:
    simple = model.family in ("erlang", "negative_binomial", "hyper_erlang")
    named, notes = (
        _figures(model) if thorough or simple or model.phases <= _MAX_QUICK_PHASES else ({}, [])
    )
    return [[name, _number(value)] for name, value in named.items()], notes


def _number(value: float) -> str:
    return f"{value:.0f}" if 1e5 <= value < 1e12 else f"{value:.6g}"


def title(model: Model) -> str:
    kind = "Discrete phase-type" if model._DISCRETE else "Phase-type"
    return f"{kind} distribution: {_form(model)}"


def _form(model: Model) -> str:
    size = amount(model.phases, "phase")
    if model._entries is None:
        return f"{model.family}, {size}"
    return f"{size}, {'sparse' if model._entries.sparse else 'dense'}"


def _has_table(model: Model) -> bool:
    entries = model._entries
    return entries is not None and not entries.sparse and entries.size <= _MAX_PRINTED_PHASES


def _matrix(model: Model) -> _Rows:
    if model.family or model.phases > _MAX_PRINTED_PHASES:
        return []
    T = model.T if isinstance(model.T, np.ndarray) else model.T.toarray()
    header = ["phase", "alpha", *(f"to {j + 1}" for j in range(model.phases)), "exit"]
    # An exit at the rounding of its row is noise to a reader.
    exits = np.where(model.exits > 1e-15 * np.abs(T).max(axis=1), model.exits, 0)
    body = np.column_stack([model.alpha, T, exits])
    return [header, *([str(i + 1), *(f"{v:.4g}" for v in row)] for i, row in enumerate(body))]


def _is_part(value: Any) -> bool:
    return isinstance(value, tuple) or hasattr(value, "_recipe")


def _argument(value: Any) -> str:
    if isinstance(value, np.ndarray):
        shown = ", ".join(map(repr, value[:_MAX_PRINTED_PHASES].tolist()))
        return f"[{shown}{', ...' * (value.size > _MAX_PRINTED_PHASES)}]"
    return f"[{', '.join(map(repr, value[:50]))}]" if isinstance(value, tuple) else repr(value)


def _call(model: Model, with_parts: bool = True) -> str:
    shown = {name: v for name, v in model.params.items() if with_parts or not _is_part(v)}
    arguments = ", ".join(f"{name}={_argument(value)}" for name, value in shown.items())
    return f"{model.family}({arguments})" if arguments else str(model.family)


def _tree(model: Model) -> list[str]:
    def lines(node: Model, indent: str, role: str) -> Iterator[str]:
        if node._recipe is None:
            yield f"{indent}{role}{_form(node)}"
            return
        yield f"{indent}{role}{_call(node, with_parts=False)}"
        for name, value in node.params.items():
            for part in value if isinstance(value, tuple) else [value] * _is_part(value):
                yield from lines(
                    part, indent + "  ", "" if name in ("parts", "model") else f"{name}: "
                )

    shown = list(lines(model, "", ""))
    if len(shown) > _MAX_LINES:
        shown[_MAX_LINES - 1 :] = [f"  and {len(shown) - _MAX_LINES + 1:,} more"]
    return shown


def _html_table(rows: _Rows, has_header: bool) -> str:
    def cell(text: str, row: int, column: int) -> str:
        tag = "th" if column == 0 or (has_header and row == 0) else "td"
        side = "left" if column == 0 else "right"
        return f'<{tag} style="text-align:{side};padding:0.1em 0.6em">{escape(text)}</{tag}>'

    body = "".join(
        f"<tr>{''.join(cell(text, i, j) for j, text in enumerate(row))}</tr>"
        for i, row in enumerate(rows)
    )
    return f"<table>{body}</table>" if rows else ""
