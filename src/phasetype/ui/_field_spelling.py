"""The library's keywords as the labels of a form's fields."""

from collections.abc import Callable, Iterable

from phasetype._keywords import NO_VALUE, respelled
from phasetype.ui._fields import Field

#: The reader's advice, and the same for a form, which has a field for each of the two columns.
_TWO_COLUMNS = (
    "name the date's column too, as in date+time",
    "choose the date's column in its place, and this one as `time_of_day`",
)
_ARRIVALS = "see fit_arrivals, or the command arrivals", "click “Fit the arrivals” on its trace"


def with_labels(fields: Iterable[Field]) -> Callable[[str], str]:
    """Rewords a message. A keyword that has no field stays in backticks, and shows as code."""
    labels = {field.name: field.label for field in fields}

    def quoted(keyword: str, value: object) -> str | None:
        if keyword not in labels:
            return None
        if value is NO_VALUE:
            return f"“{labels[keyword]}”"
        typed = ("yes" if value else "no") if isinstance(value, bool) else value
        return f"“{labels[keyword]}: {'empty' if typed is None else typed}”"

    def reworded(message: str) -> str:
        message = message.replace(*_ARRIVALS)
        if "time_of_day" in labels:
            message = message.replace(*_TWO_COLUMNS)
        # The leading blank spares a bare subject, which then gets its label without quotes.
        message = respelled(f" {message}", quoted)[1:]
        return respelled(message, lambda keyword, _: labels.get(keyword))

    return reworded
