"""Modes under a preload."""

import numpy as np
import pytest
from helpers import ONE_CURVE, SIMPLE, body, frame, grid, members, solve
from pytest import approx

from pipeline.errors import NoSolution


def preloaded(folder, source, force, **case):
    loads = [{"case": "axial", "at": [1, 0], "force": [force, 0]}]
    return solve(folder, source, **case, loads=loads, analysis={"modal": {"modes": 2, "preload": "axial"}}).summary


@pytest.mark.parametrize("share", [-0.99, -0.5, 3])
def test_a_struts_frequency_follows_its_axial_force(tmp_path, share):
    case = frame(section={"A": 1, "I": 1e-5}, density=1) | {"supports": SIMPLE}
    modal, waves = preloaded(tmp_path, ONE_CURVE, share * np.pi**2 * 1e-2, **case)["modal"], np.array([1, 2])
    assert modal["pulsations"] == approx(0.1 * np.pi**2 * np.sqrt(waves**4 + share * waves**2), rel=5e-3)


def test_a_preload_beyond_buckling_is_no_answer(tmp_path):
    case = frame(section={"A": 1, "I": 1e-5}, density=1) | {"supports": SIMPLE}
    with pytest.raises(NoSolution, match="under its `preload` the model buckles"):
        preloaded(tmp_path, ONE_CURVE, -1.05 * np.pi**2 * 1e-2, **case)


def test_a_taut_string_has_mersennes_frequencies(tmp_path):
    case = frame("truss2d", {"A": 1}, density=2) | {"supports": SIMPLE}
    modal = preloaded(
        tmp_path, members(np.c_[np.linspace(0, 1, 41)], list(zip(range(40), range(1, 41), strict=True))), 0.5, **case
    )["modal"]
    assert modal["frequencies"] == approx([0.25, 0.5], rel=2e-3)


def test_a_pressed_body_softens_by_its_buckling_factor(tmp_path):
    """A simple beam's first mode is its buckling shape too."""
    ends = [{"where": "x == 0 or x == 1", "uy": 0}, {"at": [0.5, 0.01], "ux": 0}]
    push = {"where": "x == 0 or x == 1", "pressure": 0.2, "follows": False}
    case = body(density=1) | {"supports": ends, "loads": [push], "mesh": {"order": 2}}
    mesh = grid("quad", [16, 1], [1, 0.02])
    plain = solve(tmp_path, mesh, **case, analysis={"modal": {"modes": 1}, "buckling": {"modes": 1}}).summary
    pressed = solve(tmp_path, mesh, **case, analysis={"modal": {"modes": 1, "preload": "default"}}).summary
    ratio = pressed["modal"]["frequencies"][0] / plain["modal"]["frequencies"][0]
    assert ratio**2 == approx(1 - 1 / plain["buckling"]["factors"][0], rel=1e-4)


def test_preloaded_modes_are_stored_on_the_members_as_they_were_divided(tmp_path):
    case = frame(section={"shape": "circle", "d": 0.01}, density=1) | {
        "supports": SIMPLE,
        "loads": [{"at": [1, 0], "force": [1e-5, 0]}],
    }
    result = solve(tmp_path, ONE_CURVE, **case, analysis={"modal": {"modes": 1, "preload": "default"}})
    shape = result.fields(1, "modal")["uy"]
    assert shape / shape.max() == approx(np.sin(np.pi * result.points[:, 0]), abs=1e-3)
