"""A unit means the same in a parameter as where the parameter is used, or the run says otherwise."""

import pytest
from helpers import CLAMP, beam, frame, grid, solve, static, write_case
from pytest import approx

from pipeline import InputError
from pipeline.case.load import load_case

CANTILEVER = frame(density=1) | {"supports": CLAMP}


@pytest.mark.parametrize(
    ("typed", "load", "total"),
    [("0.3 g", {"gravity": [0, "-P"]}, -0.6 * 9.80665), ("100 lb", {"at": [1, 0], "force": [0, "-P"]}, -444.82216)],
)
def test_gravities_and_pounds_keep_their_meaning_behind_a_minus(tmp_path, typed, load, total):
    assert static(tmp_path, beam(), **CANTILEVER, parameters={"P": typed}, loads=[load])["loads"]["fy"] == approx(total)


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"P": "1 lb"}, "loads": [{"line": [0, "2 * P"]}]}, "its lb is a mass"),
        ({"parameters": {"a": "0.3 g", "b": "2 * a"}, "loads": [{"gravity": [0, "b"]}]}, "its g is a mass"),
        ({"supports": [CLAMP[0] | {"case": "propped"}], "loads": [{"line": [0, 1]}]}, "holds in every load case"),
        (
            {
                "parameters": {"n": "60 rpm"},
                "loads": [{"line": [0, 1]}],
                "analysis": {"harmonic": {"frequencies": ["2 * n"]}},
            },
            "counts as Hz",
        ),
    ],
)
def test_what_does_not_do_what_it_seems_to_is_told(tmp_path, keys, words):
    assert words in str(solve(tmp_path, beam(), **CANTILEVER | keys).summary["warnings"])


def test_fahrenheit_in_a_parameter_of_a_scalar_model_is_told_to_be_a_change(tmp_path):
    case = {"model": "scalar", "parameters": {"T": "68 degF"}, "supports": [{"where": "x == 0", "u": "T"}]}
    assert "taken as a change" in str(solve(tmp_path, grid("quad", 2), **case).summary["warnings"])


def test_a_speed_of_turning_is_a_frequency_of_one_cycle_a_turn(tmp_path):
    harmonic = {"frequencies": ["0.5 rad/s", "3 Hz", "3000 rpm", "n"], "damping": {"mass": "2 rad/s"}}
    keys = CANTILEVER | {
        "parameters": {"n": "6000 rpm"},
        "loads": [{"line": [0, 1]}],
        "analysis": {"harmonic": harmonic},
    }
    read = load_case(write_case(tmp_path, beam(), **keys)).analysis.harmonic
    assert read.frequencies == approx([0.0795775, 3, 50, 100]) and read.damping.mass == 2


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"parameters": {"f": "50 Hz"}, "loads": [{"rotation": {"speed": "-f"}}]}, "angle per time"),
        ({"loads": [{"rotation": {"speed": 1}, "gravity": [0, 0, -9.81]}]}, "3 component"),
        ({"analysis": {"modal": {}}, "checks": {"modal.frequencies": {"min": "5 rpm"}}}, "are in Hz"),
        (
            {"parameters": {"f": "1 Hz"}, "analysis": {"modal": {}}, "checks": {"modal.pulsations": {"min": "f"}}},
            "are in Hz",
        ),
    ],
)
def test_what_would_be_misread_is_refused(tmp_path, keys, words):
    with pytest.raises(InputError, match=words):
        solve(tmp_path, beam(), **CANTILEVER | keys)


def test_overrides_are_left_as_they_were_given(tmp_path):
    given = {"probes": {"tip": (1, 0)}}
    case = load_case(write_case(tmp_path, beam(), **CANTILEVER), given | {"probes.mid": [0.5, 0]})
    assert given == {"probes": {"tip": (1, 0)}} and list(case.probes) == ["tip", "mid"]


def test_a_minus_does_not_check_a_parameters_dimension(tmp_path):
    found = static(tmp_path, beam(), **CANTILEVER, parameters={"q": "2 kN"}, loads=[{"line": [0, "-q"]}])
    assert found["loads"]["fy"] == approx(-2000)
