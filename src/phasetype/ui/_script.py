"""The Python that makes the same models. A user's text enters it only as a string literal."""

import builtins
import json
import keyword
import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

import phasetype as ph
from phasetype.distributions._write_file import encode
from phasetype.ui._workspace import Fitting, Named

_RESERVED = {"ph", "scipy", "queue", "servers", *keyword.kwlist, *dir(builtins)}
_FORMS = {
    "mixture": "ph.mixture([{parts}], {weights})",
    "minimum": "ph.minimum({parts})",
    "maximum": "ph.maximum({parts})",
    "scaled": "({factor} * {model})",
    "random_sum": "{term}.random_sum({count})",
    "residual": "{model}.residual({age})",
    "equilibrium": "{model}.equilibrium()",
    "poisson_count": "{model}.poisson_count({rate})",
    "with_failures": "{work}.with_failures({rate}, {repair}, {policy})",
}


class Script:
    """Defines each model when it is first needed. A part that has no name is spelt out."""

    def __init__(self, models: Sequence[Named]) -> None:
        self._by_content = {_content(model.dist): model for model in reversed(models)}
        self._by_identity = {id(model.dist): model for model in models}
        self._variables: dict[object, str] = {}
        self._imports, self._lines = ["import phasetype as ph"], [""]

    def variable(self, model: Named) -> str:
        if model.key not in self._variables:
            code = self._fit(model.fitting) if model.fitting else self._spelt(model.dist)
            self._assign(
                model.key,
                model.name,
                code[1:-1]
                if not (model.fitting or model.is_process)
                and model.dist.family in ("sum", "scaled")
                else code,
            )
        return self._variables[model.key]

    def add(self, *lines: str) -> None:
        self._lines += lines

    def __str__(self) -> str:
        return "\n".join([*dict.fromkeys(self._imports), *self._lines, ""])

    def _assign(self, key: object, name: str, code: str) -> None:
        stem = re.sub(r"[^a-z0-9]+", "_", name.lower()).strip("_")[:32]
        free = stem = stem if stem[:1].isalpha() else f"model_{stem}".strip("_")
        taken, number = _RESERVED | set(self._variables.values()), 1
        while free in taken:
            number += 1
            free = f"{stem}_{number}"
        self._variables[key] = free
        self._lines.append(f"{free} = {code}")

    def _fit(self, fitting: Fitting) -> str:
        trace = call("ph.open_trace", repr(fitting.file), keywords=fitting.reading)
        if trace not in self._variables:
            self._assign(trace, "trace", trace)
        if isinstance(fitting.result, ph.ArrivalFit):
            options = dict(fitting.options)
            service = (
                [f"service={self._part(options.pop('service'))}"] if "service" in options else []
            )
            return (
                call("ph.fit_arrivals", self._variables[trace], *service, keywords=options)
                + ".process"
            )
        return call("ph.fit", self._variables[trace], keywords=fitting.options) + ".dist"

    def _part(self, value: Any) -> str:
        if isinstance(value, np.ndarray):
            return repr(value.tolist())
        if isinstance(value, int | float | str):
            return repr(value)
        if isinstance(value, tuple):
            return ", ".join(map(self._part, value))
        named = self._by_identity.get(id(value)) or self._by_content.get(_content(value))
        return self.variable(named) if named else self._spelt(value)

    def _spelt(self, dist: Any) -> str:
        if isinstance(dist, ph.MarkovianArrivalProcess):
            streams = [
                f"ph.MarkovianArrivalProcess({D0.tolist()}, {D1.tolist()})"
                for D0, D1 in dist._given
            ]
            return call("ph.superpose", *streams) if streams[1:] else streams[0]
        if isinstance(dist, ph.TransformedPhaseType):
            own = repr(dist.transform), repr(dist.parameter)
            return call("ph.TransformedPhaseType", self._part(dist.base), *own)
        if dist.family == "sum":
            return f"({' + '.join(map(self._part, dist.params['parts']))})"
        if dist.family is None:
            return f"ph.{type(dist).__name__}({dist.alpha.tolist()}, {self._matrix(dist.T)})"
        parts = {name: self._part(value) for name, value in dist.params.items()}
        if dist.family in _FORMS:
            return _FORMS[dist.family].format(**parts)
        return call(f"ph.{dist.family}", *(f"{name}={code}" for name, code in parts.items()))

    def _matrix(self, T: Any) -> str:
        if isinstance(T, np.ndarray):
            return repr(T.tolist())
        self._imports.insert(0, "import scipy.sparse")
        T = T.tocoo()
        entries = T.data.tolist(), (T.row.tolist(), T.col.tolist())
        return f"scipy.sparse.csr_array({entries}, shape={T.shape})"


def call(function: str, *arguments: str, keywords: Mapping[str, Any] | None = None) -> str:
    named = (f"{name}={value!r}" for name, value in (keywords or {}).items())
    return f"{function}({', '.join([*arguments, *named])})"


def _content(dist: Any) -> str:
    return json.dumps(encode(dist))
