"""How results and warnings reach the terminal, with flags in the place of keywords."""

import json
import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import phasetype as ph
from phasetype.cli._flag_spelling import protect, with_flags

#: The keys of JSON under which all text is ours.
_REMARKS = "warnings", "notes", "checks", "error", "failures"


@contextmanager
def warnings_once(as_json: bool, *others: type[Warning]) -> Iterator[None]:
    """A printout holds the warnings, but a reader of a pipe or of JSON may not see them there."""
    with warnings.catch_warnings():
        if os.isatty(1) and not as_json:
            warnings.simplefilter("ignore", ph.FitWarning)
            for category in others:
                warnings.simplefilter("ignore", category)
        yield


def protect_covariates(regression: ph.RegressionResult) -> None:
    """Their names and levels are the user's own."""
    for each in regression._coding.covariates:
        protect([each.name, *each.levels])


def print_text(result: object) -> None:
    print(with_flags(str(result)), flush=True)


def _with_flags_in_remarks(part: Any, is_remark: bool = False) -> Any:
    if isinstance(part, dict):
        return {
            key: _with_flags_in_remarks(each, is_remark or key in _REMARKS)
            for key, each in part.items()
        }
    if isinstance(part, list | tuple) and part and not isinstance(part[0], float):
        return [_with_flags_in_remarks(each, is_remark) for each in part]
    return with_flags(part) if is_remark and isinstance(part, str) else part


def print_json(document: dict[str, Any]) -> None:
    print(json.dumps(_with_flags_in_remarks(document), allow_nan=False), flush=True)
