"""Time records as engineers have them: listings with an NPTS and DT line, or one or two columns."""

import re
import unicodedata
from pathlib import Path
from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array
from pipeline.errors import InputError
from pipeline.text import read_text

_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d{1,3})?"
_CELL = re.compile(_NUMBER.replace(r"\.", "[.,]"), re.ASCII)
_STEP = re.compile(rf"\bdt\s*[=:]\s*({_CELL.pattern})\s*(ms)?", re.IGNORECASE)
_COUNT = re.compile(r"\bnpts\s*[=:]\s*(\d{1,12})", re.IGNORECASE)
_COUNT_FIRST = re.compile(rf"^\s*(\d{{1,12}})[\s,]+({_NUMBER})\s+npts\W+dt", re.IGNORECASE)
_IN_G = re.compile(r"units? (of|in|are) g\b|\bin g\b|[(\[]g[)\]]|_g\b", re.IGNORECASE)
_DAMAGED = re.compile(rf"\W{{0,2}}(?:{_CELL.pattern}\W*\w{{0,3}}\W*|nan|inf|n/?a|null|none)|-+|\?\S*", re.IGNORECASE)
_TIME = re.compile(r"(t|time|zeit|temps|tiempo|tempo)(\b|_)", re.IGNORECASE)
Line = tuple[int, str]


class Record(NamedTuple):
    times: Array
    values: Array
    is_in_g: bool  # by its own heading


def read_record(path: Path, dt: float | None) -> Record:
    text = read_text(path)
    try:
        return parse_record(text, dt)
    except InputError as error:
        raise InputError(f"{path}: {error}") from error


def parse_record(text: str, dt: float | None) -> Record:
    text = re.sub("[\u2010-\u2014\u2212]", "-", unicodedata.normalize("NFKC", text))
    text = re.sub(r"#(?=[A-Z/0]+[!?]|N/A)", "?", text)  # a spreadsheet's error is no comment
    lines = [(n, line.strip()) for n, line in enumerate(text.split("\n"), 1) if re.search(r"[^\s,;|\"']", line)]
    times, values, heading = _listing(lines) or _columns(lines, dt is not None)
    stated = _COUNT_FIRST.search(heading.rsplit("\n", 1)[-1])
    step = _STEP.search(heading)
    own = _value(stated[2]) if stated else _value(step[1]) / (1000 if step[2] else 1) if step else None
    if len(values) < 2:
        raise InputError(
            "it holds fewer than two rows of plain numbers. Keep a column of values, or times and values, "
            "with no units or text beside them."
        )
    if times is None:
        if not (own or dt) or not 0 < (own or dt or 0) < 1e30:
            raise InputError("it has one column and no usable time step. Give the step as `dt` beside `file`.")
        times = np.arange(len(values)) * (own or dt or 0)
    elif re.search(r"[(\[_ ]ms\b", heading.rsplit("\n", 1)[-1]):
        times = times / 1000
    if not np.isfinite(values).all() or not np.isfinite(times).all():
        raise InputError("one of its numbers is too large. Mend the file.")
    if dt and not np.allclose(np.diff(times), dt, rtol=1e-3):
        raise InputError(
            f"its own time step is {times[1] - times[0]:g}, but `dt` beside `file` is {dt:g}. Remove that."
        )
    return Record(times, values, bool(_IN_G.search(heading)))


def _value(word: str) -> float:
    return float(word.replace(",", ".").lower().replace("d", "e"))


def _listing(lines: list[Line]) -> tuple[None, Array, str] | None:
    """Values in rows after a line that gives their number. In fixed columns a minus may touch its neighbour."""
    marked = [i for i, (_, line) in enumerate(lines[:200]) if _COUNT.search(line) or _COUNT_FIRST.search(line)]
    if not marked:
        return None
    stated = _COUNT.search(lines[marked[0]][1]) or _COUNT_FIRST.search(lines[marked[0]][1])
    assert stated
    count = int(stated[1])
    start = next((i for i in range(marked[0] + 1, len(lines)) if re.match(r"[-+.\d]", lines[i][1])), len(lines))
    words: list[str] = []
    for number, line in lines[start:]:
        line = line if "." in line else re.sub(r"(?<![^\s;+-])(\d*),(?=\d)", r"\1.", line)
        row = re.split(r"[\s,;]+|(?<=[\d.])(?=[-+])|(?<=[eEdD][-+]\d\d)(?=\d?\.)", line.strip(",;"))
        if not all(re.fullmatch(_NUMBER, word, re.ASCII) for word in row):
            if len(words) >= count:
                break
            raise InputError(f'line {number}, "{line[:60]}", is not a row of numbers. Mend it.')
        words += row
    if len(words) == 2 * count == 2 * len(lines[start:]):
        return None  # times and values, under a heading that counts them
    values = np.array([_value(word) for word in words])
    if len(values) < count or values[count:].any():
        raise InputError(f"NPTS says {count} values, but it holds {len(values)}. It is cut short or was edited.")
    return None, values[:count], "\n".join(line for _, line in lines[:start])


def _cells(line: str, separator: str) -> list[str]:
    cells = re.findall(rf"\"[^\"]*\"|[^{separator}]+", line.partition("#")[0])
    return [cell for cell in (cell.strip().strip("\"'").strip() for cell in cells) if cell]


def _separator(rows: list[str], has_step: bool) -> str:
    """A comma divides columns or marks decimals; the rows of numbers must show which."""
    sample = "\n".join(rows)
    for mark in (";", "|"):
        if mark in sample:
            return re.escape(mark)
    if re.search(r"\d[ \t]+[-+.\d]", sample):
        return r"\s"
    if "." in sample or '"' in sample or re.search(r",\s|,[-+]", sample) or any(row.count(",") > 1 for row in rows):
        return r",\s"
    pairs = [row.split(",") for row in rows]
    if all(len(pair) == 2 and re.fullmatch(r"\d{1,15}", pair[0], re.ASCII) for pair in pairs):
        rising = np.all(np.diff([int(pair[0]) for pair in pairs]) > 0)
        if rising and has_step:
            raise InputError("its commas may mark decimals or divide two columns. Save it with decimal points.")
        if rising:
            return ","
    return r"\s"


def _is_damaged_row(cells: list[str], width: int, distance: int) -> bool:
    """Whether a line that lies `distance` lines outside the numbers is one of them, and not a title."""
    if distance == 1 and width == 2 and 1 < len(cells) < 4 and _CELL.fullmatch(cells[-1]) and "." in cells[-1]:
        return not re.search(r"[=:]|\bdt\b", " ".join(cells), re.IGNORECASE)
    if not cells or len(cells) > width:
        return False
    if distance == 1 and len(cells) == width and not re.search(r"[=:]", cells[0]):
        return any(_DAMAGED.fullmatch(cell) for cell in cells)
    return bool(_CELL.fullmatch(cells[0]))


def _columns(lines: list[Line], has_step: bool) -> tuple[Array | None, Array, str]:
    numeric = [
        i for i, (_, line) in enumerate(lines) if re.fullmatch(r"[-+.,;|\s\deEdD\"']*\d[.,;|\s\"']*(#.*)?", line)
    ]
    if not numeric:
        return None, np.zeros(0), ""
    separator = _separator([lines[i][1].partition("#")[0] for i in numeric], has_step)
    heading = "\n".join(line for _, line in lines[: numeric[0]])
    width, rows, numbers = len(_cells(lines[numeric[0]][1], separator)), [], []
    for index, (number, line) in enumerate(lines):
        cells = _cells(line, separator)
        distance = max(numeric[0] - index, index - numeric[-1])
        if line.startswith(("#", "%", "//", "!")) or (distance > 0 and not _is_damaged_row(cells, width, distance)):
            continue
        if len(cells) != width or not all(_CELL.fullmatch(cell) for cell in cells):
            raise InputError(
                f'line {number}, "{line[:60]}", is not {width} plain number(s) like the first row. Mend it.'
            )
        rows.append(cells)
        numbers.append(number)
    if width > 2:
        raise InputError(
            f"it has {width} columns. Keep times and one column of values, with decimal points if commas divide them; "
            "or put a line such as NPTS=100, DT=0.02 above a listing."
        )
    joined = " ".join(cell for row in rows for cell in row)
    if "." in joined and "," in joined:
        raise InputError("it mixes decimal points and commas, so a comma may mark thousands. Use decimal points only.")
    table = np.array([[_value(cell) for cell in row] for row in rows]).reshape(-1, max(width, 1))
    if width < 2:
        return None, table[:, 0], heading
    names = [name for name in _cells(heading.rsplit("\n", 1)[-1], separator) if name[0] not in "([#"]
    if len(names) == 2 and _TIME.match(names[1]) and not _TIME.match(names[0]):
        table = table[:, ::-1]
    with np.errstate(invalid="ignore"):
        falling = np.flatnonzero(~(np.diff(table[:, 0]) > 0))
    if len(falling) or table[0, 0] < 0:
        number = numbers[falling[0] + 1 if len(falling) else 0]
        raise InputError(f"its time does not rise from zero or more at line {number}. Mend it.")
    return table[:, 0], table[:, 1], heading
