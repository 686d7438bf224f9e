"""The failures that users are told about, each with its exit status."""

from collections.abc import Iterable
from difflib import get_close_matches


class PipelineError(Exception):
    """A failure whose message is written for the user."""

    status = 2


class InputError(PipelineError):
    """The case, the geometry or a command's argument is wrong."""


class NoSolution(PipelineError):
    """The model has no solution: it is a mechanism, or an iteration cannot converge."""

    status = 3


def suggest(word: str, known: Iterable[str]) -> str:
    """The cure for a misspelt name: the nearest known one, or else the list of them."""
    names = list(dict.fromkeys(known))
    if not names:
        return "There are none."
    folded = {name.casefold(): name for name in names}
    if nearest := get_close_matches(word.casefold(), folded, n=1):
        return f'Did you mean "{folded[nearest[0]]}"?'
    return f"Known: {', '.join(names[:30])}{', ...' if len(names) > 30 else ''}."


def coordinates(point: Iterable[float]) -> str:
    values = [float(value) for value in point]
    noise = 1e-11 * max(map(abs, values), default=0)
    return "(" + ", ".join(f"{value if abs(value) > noise else 0:.6g}" for value in values) + ")"
