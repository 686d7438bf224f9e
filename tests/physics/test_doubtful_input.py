"""Input that has one likely meaning is solved with it, and the user is told."""

import numpy as np
from helpers import CLAMP, beam, body, frame, grid, solve, static
from pytest import approx


def test_point_masses_may_be_all_of_the_mass(tmp_path):
    case = frame() | {"supports": CLAMP, "masses": [{"at": [1, 0], "mass": 5}], "analysis": {"modal": {"modes": 1}}}
    summary = solve(tmp_path, beam(), **case).summary
    assert summary["modal"]["pulsations"] == approx([(3 * 500 / 5) ** 0.5])
    assert "taken as massless" in summary["warnings"][0]


def test_a_warning_from_a_worker_thread_is_kept_once(tmp_path):
    case = body() | {"supports": CLAMP, "masses": [{"at": [1, 1], "mass": 5}], "analysis": {"modal": {"modes": 1}}}
    case["regions"] = [{"material": "m", "where": f"{i / 4} <= x <= {(i + 1) / 4}"} for i in range(4)]
    warnings = solve(tmp_path, grid("quad", 4), **case).summary["warnings"]
    assert sum("taken as massless" in warning for warning in warnings) == 1


def test_springs_along_a_member_are_per_length(tmp_path):
    script = 'Point(1) = {0, 0, 0}; Point(2) = {4, 0, 0}; Line(1) = {1, 2}; Physical Curve("beam") = {1};'
    supports = [{"on": "beam", "stiffness": {"ux": 1, "uy": 2}}]
    case = frame() | {"supports": supports, "loads": [{"line": [0, -3]}], "probes": {"middle": [2, 0]}}
    summary = solve(tmp_path, script, **case, mesh={"divisions": 40}).summary
    assert summary["static"]["default"]["probes"]["middle"]["uy"] == approx(-1.5, rel=1e-4)
    assert "lumped at their nodes" in summary["warnings"][0]


def test_the_later_of_two_regions_takes_their_common_cells(tmp_path):
    case = body(nu=0) | {"supports": CLAMP, "loads": [{"where": "x == 1", "total_force": [1, 0]}]}
    case["regions"] = [{"material": "m", "where": "x <= 1"}, {"material": "m", "where": "x >= 0.5", "thickness": 2}]
    summary = solve(tmp_path, grid("quad", 2), **case, probes={"end": [1, 0]}).summary
    assert summary["static"]["default"]["probes"]["end"]["ux"] == approx(0.75e-3)
    assert "overlap" in summary["warnings"][0]


def test_a_pound_is_a_force_where_one_is_wanted_and_a_bar_may_call_its_displacement_u(tmp_path):
    case = frame("bar") | {"supports": CLAMP, "loads": [{"at": [1], "force": ["1 lb"]}]}
    found = static(tmp_path, beam(), **case, exact={"u": "4.4482216152605 * x / 2000"})
    assert found["reactions"]["root"]["fx"] == approx(-4.4482216152605)
    assert np.hypot(found["error"]["l2"], found["error"]["h1"]) < 1e-10
