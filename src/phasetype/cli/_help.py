"""The layout of --help: a description, examples, and then the options in groups.

Typer draws groups only through Rich, whose import slows the start, and whose boxes narrow the text
and break the examples' lines. So we read its `rich_help_panel`, and write plain text.

A command's docstring ends with "Examples:", and the lines below that are shown as they are.
"""

import textwrap
from collections.abc import Iterable
from typing import Any

from typer.core import TyperArgument, TyperCommand, TyperGroup

from phasetype.cli._flag_spelling import begin_command

#: The heading of the options that have no other.
_COMMON = "Common options"
#: Where the text beside a flag begins.
_OPTION_MARGIN = 26

#: The rows under each heading. A heading's second line is a paragraph that introduces them.
type _Groups = dict[str, list[tuple[str, str]]]


class Command(TyperCommand):
    """A command with its options in groups, whose messages name those options."""

    def invoke(self, ctx: Any) -> Any:
        begin_command(self.params, ctx.params)
        return super().invoke(ctx)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (each for each in self.params if isinstance(each, TyperArgument))
        return [*map(_in_usage, arguments), "[OPTIONS]"]

    def format_help(self, ctx: Any, formatter: Any) -> None:
        groups: _Groups = {"Arguments": [], _COMMON: []}
        for each in self.get_params(ctx):
            if isinstance(each, TyperArgument):
                groups["Arguments"].append((_in_usage(each), each.help or ""))
            elif row := each.get_help_record(ctx):
                heading = getattr(each, "rich_help_panel", None) or _COMMON
                groups.setdefault(heading, []).append(row)
        self.format_usage(ctx, formatter)
        formatter.write(_page(self.help or "", groups, _OPTION_MARGIN, formatter.width))


class Commands(TyperGroup):
    """The program itself, which lists its commands by job."""

    def format_help(self, ctx: Any, formatter: Any) -> None:
        groups: _Groups = {}
        for name, command in self.commands.items():
            summary = (command.help or "").partition("\n")[0]
            groups.setdefault(getattr(command, "rich_help_panel", ""), []).append((name, summary))
        rows = (each.get_help_record(ctx) for each in self.get_params(ctx))
        groups["Options"] = list(filter(None, rows))
        self.format_usage(ctx, formatter)
        margin = max(map(len, self.commands)) + 4
        formatter.write(_page(self.help or "", groups, margin, formatter.width))


def _in_usage(argument: TyperArgument) -> str:
    name = f"{argument.metavar}{'...' * (argument.nargs != 1)}"
    return name if argument.required else f"[{name}]"


def _page(docstring: str, groups: _Groups, margin: int, width: int) -> str:
    description, _, examples = docstring.partition("\n\nExamples:\n")
    blocks = [_wrapped(text, width, "  ", 2) for text in description.split("\n\n")]
    blocks.append("Examples:\n" + textwrap.indent(textwrap.dedent(examples), "  "))
    blocks += [
        "\n".join(_group(title, rows, margin, width)) for title, rows in groups.items() if rows
    ]
    return "\n" + "\n\n".join(blocks) + "\n"


def _group(title: str, rows: list[tuple[str, str]], margin: int, width: int) -> Iterable[str]:
    heading, _, introduction = title.partition("\n")
    yield f"{heading}:"
    if introduction:
        yield _wrapped(introduction, width, "  ", 2)
    for term, text in rows:
        label = f"  {term}  "
        if len(label) > margin:
            yield label.rstrip()
            label = ""
        yield _wrapped(text, width, label.ljust(margin), margin)


def _wrapped(text: str, width: int, opening: str, margin: int) -> str:
    """Typer's own wrapping would break a line at the hyphens of a flag."""
    words = " ".join(text.split()).replace("[default: ", "[default:\N{NO-BREAK SPACE}")
    lines = textwrap.fill(
        words,
        width,
        initial_indent=opening,
        subsequent_indent=" " * margin,
        break_on_hyphens=False,
        break_long_words=False,
    )
    return lines.replace("\N{NO-BREAK SPACE}", " ")
