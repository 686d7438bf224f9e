"""`pipeline verify`: comparing results with the targets in `[expect]`."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from pipeline.case.schema import Case
from pipeline.errors import InputError


@dataclass(frozen=True)
class Check:
    """One target and what was found; `found` is None where the summary has no such number."""

    path: str
    target: float
    found: float | None
    allowed: float

    @property
    def holds(self) -> bool:
        return self.found is not None and abs(self.found - self.target) <= self.allowed


def case_files(names: Iterable[str | Path]) -> Iterator[str | Path]:
    for name in names:
        if not Path(name).is_dir():
            yield name
            continue
        found = [p for p in sorted(Path(name).rglob("*")) if p.suffix.lower() == ".toml" and p.name != "pyproject.toml"]
        if not found:
            raise InputError(f"{name}: there is no case file (.toml) in this folder.")
        yield from found


def look_up(tree: Any, path: str) -> Any:
    """The entry at a dotted path, or None. A name may itself hold dots."""
    if not path:
        return tree
    if isinstance(tree, list):
        tree = {str(index): item for index, item in enumerate(tree)}
    for key in sorted(tree, key=len, reverse=True) if isinstance(tree, dict) else ():
        if (path + ".").startswith(key + ".") and (found := look_up(tree[key], path[len(key) + 1 :])) is not None:
            return found
    return None


def compare(case: Case, summary: dict[str, Any]) -> list[Check]:
    checks = []
    for path, expected in case.expect.items():
        found = look_up(summary, path)
        listed = isinstance(found, list)
        values = [*(found if listed else [found]), *[None] * len(expected.value)]
        for index, (target, value) in enumerate(zip(expected.value, values, strict=False)):
            number = float(value) if isinstance(value, int | float) else None
            allowed = expected.atol + expected.rtol * abs(target)
            checks.append(Check(f"{path}.{index}" if listed else path, target, number, allowed))
    return checks
