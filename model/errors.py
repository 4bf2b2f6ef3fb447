"""The error for input that the user can put right."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from difflib import get_close_matches


class InputError(ValueError):
    """Bad input. `key` names the field at fault, so that a file reader can add its line."""

    def __init__(self, message: str, key: str | None = None) -> None:
        super().__init__(message)
        self.key = key


class LocatedError(InputError):
    """Bad input whose message already names the file and line."""


def located(file: object, line: int | None, message: object) -> LocatedError:
    return LocatedError(f"{file}:{line}: {message}" if line else f"{file}: {message}")


@contextmanager
def about(subject: str, key: str | None = None) -> Iterator[None]:
    """Puts the subject before the message of an InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{subject}: {error}", key) from None


def unknown(what: str, name: str, known: Iterable[str], key: str | None = None) -> InputError:
    """An error for a name that is not among `known`, with the likeliest correction."""
    by_lower_case = {choice.lower(): choice for choice in known}
    close = get_close_matches(name.lower()[:100], by_lower_case, n=1, cutoff=0.5)
    hint = ""
    if close:
        hint = f"; did you mean {by_lower_case[close[0]]!r}?"
    elif 0 < len(by_lower_case) <= 24:
        hint = f"; choose from {', '.join(by_lower_case.values())}"
    return InputError(f"unknown {what} {name[:100]!r}{hint}", key)
