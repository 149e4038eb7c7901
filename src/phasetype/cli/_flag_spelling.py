"""The library's keywords as the flags of the command that is running."""

import shlex

from phasetype._keywords import NO_VALUE, respelled


def _flag(keyword: str, value: object) -> str:
    flag = ("--no-" if value is False else "--") + keyword.replace("_", "-")
    if value is NO_VALUE or isinstance(value, bool):
        return flag
    return f"{flag} {shlex.quote(str(value))}"


def with_flags(message: str) -> str:
    # The leading blank leaves a bare subject alone, since it need not be a flag.
    return respelled(f" {message}", _flag)[1:]
