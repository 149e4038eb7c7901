"""The library's keywords as the flags of the command that is running.

`phasetype._keywords` says how a message names a keyword. One becomes a flag only if this command
has that flag, and never where the same letters may be the user's own: a path, a column or a label.
"""

import os
import re
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from typer.core import TyperOption

from phasetype._errors import reworded
from phasetype._keywords import NO_VALUE, respelled

#: For a keyword that is not itself an option of the command, the option that stands for it.
_OTHER_NAMES = {
    "rng": "seed",
    "families": "family",
    "transforms": "transform",
    "duration": "time",
    "prediction_draws": "draws",
}
#: A keyword, or else a string in quotes, which is how a message shows a cell of a file.
_KEYWORD_OR_CELL = re.compile(r"(`[a-z][a-z0-9_]*(?:=[^`]+)?`)|(?<!\w)'[^'\n]{0,80}'(?!\w)")


@dataclass
class _RunningCommand:
    #: By their long flags, written as keywords are.
    options: dict[str, TyperOption] = field(default_factory=dict)
    #: The words of the user's arguments and labels, and their passages in backticks.
    users_words: set[str] = field(default_factory=set)
    #: The flag that named each file.
    files: dict[str, str] = field(default_factory=dict)
    #: Such as "arrivals_", while a second file is read.
    prefix: str = ""


# A process runs one command. A context variable would not reach the warnings of other threads.
_running = _RunningCommand()


def flag(keyword: str) -> str:
    return "--" + keyword.replace("_", "-")


def begin_command(parameters: Iterable[object], arguments: Mapping[str, Any]) -> None:
    """From now on, messages name the options among `parameters`."""
    options = [each for each in parameters if isinstance(each, TyperOption)]
    _running.options = {_long(each)[2:].replace("-", "_"): each for each in options}
    _running.files = {
        str(path): _long(each)
        for each in options
        if (each.metavar or "").startswith("FILE") and (path := arguments.get(each.name))
    }
    _running.users_words = set()
    for given in arguments.values():
        values = given if isinstance(given, list | tuple) else [given]
        protect(each for each in values if isinstance(each, str | os.PathLike))


def protect(labels: Iterable[object]) -> None:
    """Keeps the user's `labels` from being taken for keywords."""
    for label in map(str, labels):
        _running.users_words.update(re.findall(r"\w+", label), re.findall(r"`[^`]+`", label))


@contextmanager
def flags_of_file(prefix: str) -> Iterator[None]:
    """The errors and warnings within name --arrivals-column for `column`, given "arrivals_"."""
    before, _running.prefix = _running.prefix, prefix
    try:
        yield
    except ValueError as error:
        raise reworded(error, with_flags(str(error))) from None
    finally:
        _running.prefix = before


def with_flags(message: str, prefix: str | None = None) -> str:
    """`message` as a user of this command can follow it. `prefix` is as for `flags_of_file`."""
    prefix = _running.prefix if prefix is None else prefix

    def keyword(match: re.Match[str]) -> str:
        if not match[1] or match[1] in _running.users_words:
            return match[0]
        return respelled(match[1], partial(_as_typed, prefix))

    opening, *others = message.partition("`")
    message = respelled(opening, partial(_as_subject, prefix)) + "".join(others)
    return _KEYWORD_OR_CELL.sub(keyword, message) if "`" in message else message


def as_error(message: str) -> str:
    """As `with_flags`. An error that opens with the name of a file also says which flag gave it."""
    for path, name in _running.files.items():
        if message.startswith((f"{path}: ", f"{path} is ")) and name not in message:
            return f"{name}: {with_flags(message)}"
    return with_flags(message)


def _long(option: TyperOption) -> str:
    return max(option.opts, key=len)


def _option(prefix: str, keyword: str) -> TyperOption | None:
    names = prefix + keyword, keyword, _OTHER_NAMES.get(keyword, keyword)
    return next(filter(None, map(_running.options.get, names)), None)


def _as_subject(prefix: str, word: str, _: object) -> str | None:
    """A message may also open with the name of a file or a column. A switch has no bad value."""
    option = _option(prefix, word)
    if option is None or option.is_flag or word in _running.users_words or os.path.isfile(word):
        return None
    return _long(option)


def _as_typed(prefix: str, keyword: str, value: object) -> str | None:
    if (option := _option(prefix, keyword)) is None:
        return None
    name = _long(option)
    if value is False and option.secondary_opts:
        return option.secondary_opts[0]
    if value is False or value is None:
        return f"no {name}"
    if value is NO_VALUE or option.is_flag:
        return name
    if value is True:
        return f"{name} all" if keyword == "transforms" else name
    if isinstance(value, dict):
        value = [f"{key}={each}" for key, each in value.items()]
    words = list(map(str, value if isinstance(value, list | tuple) else [value]))
    if option.multiple:
        return " ".join(f"{name} {shlex.quote(word)}" for word in words)
    return shlex.join([name, *(words if option.nargs > 1 else [",".join(words)])])
