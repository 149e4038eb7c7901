"""What Typer prints for us. Its older releases get both of these wrong."""

import pytest

from command import in_process

pytestmark = pytest.mark.no_kernels


@pytest.mark.parametrize("command", ["fit", "show", "queue"])
def test_a_missing_argument_is_named(command):
    result = in_process(command)
    assert result.status == 2
    assert "Error: Missing argument" in result.stderr


def test_help_gives_defaults_in_plain_brackets():
    result = in_process("fit", "--help")
    assert "[default:" in result.stdout
    assert "\\[" not in result.stdout
