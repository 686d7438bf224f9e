import random

import numpy as np
import pytest
from helpers import GEOMETRY
from synthetic_record import record_text

from pipeline import InputError
from pipeline.case.records import parse_record, read_record

VALUES = [0.0, -0.125, 0.5, -1.25, 0.0625]
ROWS = [(f"{0.02 * index:.2f}", str(value)) for index, value in enumerate(VALUES)]


def columns(separator, heading="", decimal="."):
    return heading + "\n".join(separator.join(cell.replace(".", decimal) for cell in row) for row in ROWS)


@pytest.mark.parametrize(
    ("text", "dt"),
    [
        (columns(","), None),
        (columns(", ", "1940 El Centro, north-south\n\ntime,acceleration\n"), None),
        (columns(";", "Zeit;Wert\n", ","), None),
        (columns("\t", "# comment\n", ",") + "\n*** End ***\n", None),
        ("\n".join(",".join(f'"{cell.replace(".", ",")}"' for cell in row) for row in ROWS), None),
        ("time [ms],a\n" + "\n".join(f"{20 * i},{value}" for i, value in enumerate(VALUES)), None),
        ("\n".join(map(str, VALUES)), 0.02),
        ("a\n" + "\n".join(map(str, VALUES)).replace(".", ","), 0.02),
        ("dt = 0.02 s\n" + "\n".join(map(str, VALUES)), None),
        ("A TITLE\nNPTS=    5, DT= .0200 SEC\n .0000E+00-.1250E+00 .5000D+00\n-.1250E+01 .6250E-01 .0000E+00\n", None),
        ("A TITLE\n   5   0.0200    NPTS, DT\n0.0 -0.125 0.5\n-1.25 0.0625\n", None),
        (columns(" ", "NPTS=5, DT=0.02\n"), None),
        ("a,time\n" + "\n".join(f"{value},{time}" for time, value in ROWS), None),
        (columns(",").replace("-", "\u2013").replace("5", "\uff15"), None),
    ],
)
def test_every_form_gives_the_same_record(text, dt):
    record = parse_record(text, dt)
    assert record.values.tolist() == VALUES
    assert record.times == pytest.approx(0.02 * np.arange(5))


@pytest.mark.parametrize(
    ("text", "dt", "words"),
    [
        ("0.1\n0.2\n0.3", None, "no usable time step"),
        ("0,5\n1,25\n2,5", 0.02, "decimals or divide"),
        (columns(",", decimal=","), None, "4 columns"),
        ("0.0,1.0\n0.1,n/a\n0.2,3.0", None, "line 2"),
        ("0.0,oops\n0.1,2.0\n0.2,3.0", None, "line 1"),
        ("t,a\nNaN,1.0\n0.1,2.0\n0.2,3.0", None, "line 2"),
        ("t,a\n#DIV/0!,1.0\n0.1,2.0\n0.2,3.0", None, "line 2"),
        ("t,a\nabout 0.0,1.0\n0.1,2.0\n0.2,3.0", None, "line 2"),
        ("a\nn/a\n0.1\n0.2", 0.02, "line 2"),
        ("0.3\n0.1\n0.2g", 0.02, "line 3"),
        ("0.0,1.0\n0.1,2.0\n0.2", None, "line 3"),
        ("0.0,1.0\n0.2,2.0\n0.1,3.0", None, "does not rise.*line 3"),
        ("0.0;1,234\n0.1;2.5", None, "mixes"),
        ("NPTS=9, DT=0.01\n1.0 2.0 3.0", None, "NPTS says 9"),
        (columns(","), 0.01, "own time step"),
    ],
)
def test_an_ambiguous_or_damaged_record_names_the_cause(text, dt, words):
    with pytest.raises(InputError, match=words):
        parse_record(text, dt)


def test_mutated_records_give_a_sound_record_or_a_message():
    chance, accepted = random.Random(3), 0
    sources = [columns(","), columns(";", "t;a\n", ","), "NPTS=4, DT=.01\n.1E-1-.2E-1\n.3E+0 .4E+0"]
    for _ in range(4000):
        letters = list(chance.choice(sources))
        for _ in range(chance.randint(1, 4)):
            letters[chance.randrange(len(letters))] = chance.choice([*'0123456789.,;-+eE \n\t"#x٣', "", "e999"])
        try:
            record = parse_record("".join(letters), chance.choice([None, 0.02]))
        except InputError:
            continue
        assert len(record.times) == len(record.values) and np.isfinite(record.values).all()
        assert (np.diff(record.times) > 0).all()
        accepted += 1
    assert accepted > 100


def test_the_bundled_record_is_the_generated_one():
    bundled = read_record(GEOMETRY / "earthquake.csv", None)
    assert bundled.is_in_g
    assert bundled.values == pytest.approx(parse_record(record_text(), None).values, abs=1.1e-5)
