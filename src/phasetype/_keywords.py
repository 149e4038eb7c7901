"""How a message names an option, so that each front end can spell it in its own way.

The library's errors, warnings and notes name Python's keywords: in backticks, alone or with a
literal value, as in "Pass `skip_invalid=True`"; or bare as the subject that opens the message,
as in "threads is 0, but must be at least 1". The command line turns them into its flags, and the
workbench into the labels of its fields. Since that is done to the finished text, it also serves
messages that were made on another thread or machine, or stored in a result.
"""

import ast
import re
from collections.abc import Callable

#: Stands for the value of a keyword that a message names without one.
NO_VALUE = object()

#: Takes a keyword and its value, and gives their spelling, or None to leave them as they are.
type Spelling = Callable[[str, object], str | None]

_QUOTED = re.compile(r"`([a-z][a-z0-9_]*)(?:=([^`]+))?`")
_SUBJECT = re.compile(r"[a-z][a-z0-9_]*(?= (?:is|must|has|holds)\b)")


def respelled(message: str, spelling: Spelling) -> str:
    """`message` with each keyword as `spelling` has it."""

    def quoted(match: re.Match[str]) -> str:
        keyword, literal = match.groups()
        try:
            # A paragraph may have been wrapped inside the value.
            value = ast.literal_eval(re.sub(r"\n *", " ", literal)) if literal else NO_VALUE
        except ValueError, SyntaxError:
            value = literal  # a placeholder, as in `where=COLUMN`
        return spelling(keyword, value) or match[0]

    if subject := _SUBJECT.match(message):
        message = (spelling(subject[0], NO_VALUE) or subject[0]) + message[subject.end() :]
    return _QUOTED.sub(quoted, message)
