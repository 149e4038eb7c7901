"""`phasetype dataset`."""

import tempfile
import textwrap
from pathlib import Path
from typing import Annotated

from phasetype._files import write_whole
from phasetype._text import amount, joined, printable
from phasetype.cli._options import Json, argument, seed_option, switch
from phasetype.cli._output import check_place
from phasetype.cli._printing import print_json, print_text
lazy from phasetype import datasets


def dataset(
    name: Annotated[
        str,
        argument(
            "NAME",
            "Choose calls for the log of a call centre, requests for bursty requests to a "
            "service, or claims for insurance claims with a heavy tail.",
        ),
    ],
    path: Annotated[Path, argument("PATH", "Write the CSV file under this name.")],
    seed: Annotated[
        int, seed_option("Seed the simulation. The tutorials use the default.", under=None)
    ] = 0,
    force: Annotated[
        bool, switch("--force", "Replace the file even if it holds something else.")
    ] = False,
    as_json: Json = False,
) -> None:
    """Write a simulated file on which to try the other commands.

    The tutorials and the examples in each command's help run on these files. The command says
    what it wrote, and what each column means. It keeps an existing file with other content,
    unless you pass --force.

    Examples:
        phasetype dataset calls calls.csv
        phasetype dataset claims more_claims.csv --seed 7
    """
    description = datasets.describe(name)
    if path == Path("-"):
        raise ValueError("PATH is -, but must name a file, since standard output describes it.")
    check_place(path)
    with tempfile.TemporaryDirectory() as folder:
        rows = datasets.write(name, draft := Path(folder, "draft.csv"), rng=seed)
        content = draft.read_bytes()
    if not force and path.is_file() and not _holds(path, content):
        raise ValueError(
            f"{path} exists, and holds something else. Choose another name, or pass --force to "
            "replace it."
        )
    write_whole(path, [content])
    if as_json:
        columns = content.partition(b"\n")[0].decode().split(",")
        fields = {"name": name, "path": str(path), "rows": rows, "columns": columns}
        return print_json(fields | {"description": description})
    wrote = f"Wrote {amount(rows, 'row')} to {printable(str(path))}."
    print_text(joined(wrote, textwrap.fill(description, 80)))


def _holds(path: Path, content: bytes) -> bool:
    return path.stat().st_size == len(content) and path.read_bytes() == content
