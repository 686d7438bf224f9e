"""How a run starts and which loads act in it: nothing that the case gives is lost without a word."""

import numpy as np
import pytest
from helpers import CLAMP, SIMPLE, beam, body, frame, grid, members, solve
from pytest import approx

from pipeline import InputError

CANTILEVER = frame(density=1) | {"supports": CLAMP, "probes": {"tip": [1, 0]}}
PULL, WEIGHT = {"case": "pull", "at": [1, 0], "force": [0, 1.5]}, {"line": [0, -8]}  # they move the tip by 1 and −2 mm
ROD = frame(region={"theory": "truss", "only": "tension"}, density=1e-3)


def in_time(folder, loads, **options):
    analysis = {"transient": {"dt": 0.01, "duration": 0.05} | options}
    return solve(folder, beam(divisions=8), **CANTILEVER, loads=loads, analysis=analysis).summary


def test_a_load_is_let_go_from_rest_under_the_others(tmp_path):
    summary = in_time(tmp_path, [PULL, WEIGHT], initial={"static": True, "case": "pull"})
    assert summary["transient"]["probes"]["tip"]["uy"]["max"] == approx(1e-3 - 2e-3)


@pytest.mark.parametrize(
    ("loads", "options", "words"),
    [
        ([PULL, WEIGHT | {"case": "a"}, WEIGHT | {"case": "b"}], {"initial": {"case": "pull"}}, 'case "a", "b"'),
        ([], {"initial": {"uy": "1e-3 * x", "displacement": ["1e-3 * x", 0]}}, "`uy` is left out"),
        ([], {"scheme": "modal", "modes": 1, "initial": {"uy": "1e-3 * x"}}, "hold 0% of the initial displacement"),
        ([PULL], {"nonlinear": True, "held": "pull", "case": "pull"}, "applies it once more"),
    ],
)
def test_what_a_transient_leaves_out_or_doubles_is_told(tmp_path, loads, options, words):
    assert any(words in warning for warning in in_time(tmp_path, loads, **options)["warnings"])


def test_a_path_is_judged_where_it_goes_furthest(tmp_path):
    analysis = {"nonlinear": {"factors": [-200, 0], "steps": 2}}
    summary = solve(tmp_path, beam(), **CANTILEVER, loads=[PULL], analysis=analysis).summary
    assert summary["nonlinear"]["max_load_factor"] == -200 and "at the load factor -200" in str(summary["warnings"])


@pytest.mark.parametrize(
    "options", [{"control": {"probe": "tip", "field": "uy", "value": 0}}, {"arc_length": True, "factors": [0]}]
)
def test_a_path_of_no_length_is_no_collapse(tmp_path, options):
    with pytest.raises(InputError, match="cannot be 0"):
        solve(tmp_path, beam(), **CANTILEVER, loads=[PULL], analysis={"nonlinear": options})


def test_an_imperfection_needs_a_model_that_stands_without_its_contacts(tmp_path):
    case = frame() | {"supports": [{"at": [0, 0], "fix": ["ux", "uy"]}], "loads": [{"at": [1, 0], "force": [-1, -1]}]}
    case |= {"contacts": {"floor": {"at": [1, 0], "direction": [0, 1]}}}
    with pytest.raises(InputError, match="buckling modes know no"):
        solve(tmp_path, beam(), **case, analysis={"nonlinear": {"geometry": True, "imperfection": {"size": 0.01}}})


def test_a_slack_rod_keeps_the_nodes_of_loads_that_start_from_zero(tmp_path):
    supports = [{"name": "root", "at": [0, 0], "fix": ["ux", "uy"]}, {"at": [1, 0], "fix": "uy"}]
    case = ROD | {"supports": supports, "loads": [{"where": "x > 0.4", "force": ["t", 0]}]}
    analysis = {"transient": {"dt": 0.1, "duration": 1, "nonlinear": True}}
    found = solve(tmp_path, beam(divisions=4), **case, analysis=analysis).summary["transient"]
    assert found["reactions"]["root"]["fx"]["final"] == approx(-3, rel=1e-2)


def test_a_slack_rod_keeps_the_node_of_a_contact(tmp_path):
    case = ROD | {"supports": [{"at": [0, 0], "fix": ["ux", "uy"]}, {"at": [1, 0], "fix": "uy"}]}
    case |= {"loads": [{"at": [1, 0], "force": [1, 0]}], "contacts": {"stop": {"at": [0.5, 0], "direction": [-1, 0]}}}
    found = solve(tmp_path, beam(divisions=4), **case, analysis={"nonlinear": {}}).summary["nonlinear"]
    assert found["contacts"]["stop"]["fx"] == approx(-1)


@pytest.mark.parametrize("initial", [{"uy": "1e-3 * sin(pi * x)"}, {"velocity": [0, "0.156 * sin(pi * x)"]}])
def test_a_beam_that_starts_in_its_first_mode_has_that_modes_moment(tmp_path, initial):
    """Its pulsation is π² √(EI / ρA) = 156."""
    analysis = {"transient": {"dt": 5e-4, "duration": 0.02, "initial": initial}}
    found = solve(tmp_path, beam(divisions=8), **frame(density=1), supports=SIMPLE, analysis=analysis).summary
    moments = found["transient"]["extremes"]["Mz"]
    assert max(moments["max"], -moments["min"]) == approx(500 * np.pi**2 * 1e-3, rel=0.03)
    assert found["transient"]["reactions"]["roller"]["fy"]["peak"] == approx(500 * np.pi**3 * 1e-3, rel=0.1)


YIELDING = {"law": "plastic", "yield": 50, "expansion": 1e-3}
ROLLERS = [{"where": "x == 0", "fix": "ux"}, {"where": "y == 0", "fix": "uy"}]


@pytest.mark.parametrize(
    ("source", "case", "geometry"),
    [
        (
            beam(divisions=7),
            frame(section={"shape": "circle", "d": 0.1}, **YIELDING)
            | {"supports": [SIMPLE[0], SIMPLE[1] | {"uy": 0.01}]},
            False,
        ),
        (grid("quad", 3, jitter=0.2), body(**YIELDING) | {"supports": ROLLERS, "loads": [{"temperature": 10}]}, False),
        (
            grid("quad", 3, jitter=0.2),
            body(expansion=1e-3) | {"supports": ROLLERS, "loads": [{"temperature": 10}]},
            True,
        ),
    ],
)
def test_a_movement_that_is_free_of_stress_is_no_collapse(tmp_path, source, case, geometry):
    found = solve(tmp_path, source, **case, analysis={"nonlinear": {"geometry": geometry}}).summary["nonlinear"]
    assert found["extremes"]["uy"]["max"] == approx(0.01, rel=0.01)


def test_a_raft_sinks_evenly_into_its_bed(tmp_path):
    case = body("structure", {"thickness": 0.3}, E=3e10) | {"supports": [{"where": "x == 0", "fix": ["ux", "uy"]}]}
    case |= {"contacts": {"soil": {"where": "z == 0", "direction": [0, 0, 1], "stiffness": 3e7}}, "mesh": {"order": 2}}
    found = solve(
        tmp_path,
        grid("triangle", 3),
        **case,
        loads=[{"where": "z == 0", "pressure": 1e4}],
        analysis={"nonlinear": {"steps": 1}},
    )
    assert found.summary["nonlinear"]["extremes"]["uz"]["min"] == approx(-1e4 / 3e7)


def test_a_beam_that_starts_with_its_moving_supports_is_not_bent(tmp_path):
    supports = [{"where": "x == 0 or x == 1", "fix": "ux", "uy": "0.1 * t"}]
    analysis = {"transient": {"dt": 0.01, "duration": 0.05, "initial": {"velocity": [0, 0.1]}}}
    found = solve(tmp_path, beam(divisions=4), **frame(density=1), supports=supports, analysis=analysis).summary
    assert found["transient"]["extremes"]["Mz"]["max"] == approx(0, abs=1e-8)


def test_a_stiff_part_beside_a_settling_support_does_not_loosen_the_balance(tmp_path):
    case = frame(section={"A": 2, "I": 1e-2}) | {"supports": [*CLAMP, {"name": "tip", "at": [1.05, 0], "uy": 0.3}]}
    case["materials"]["stiff"] = {"E": 1e10, "nu": 0.25}
    case["regions"].append({"on": "end", "material": "stiff", "section": "s"})
    mesh, path = members([[0], [1], [1.05]], [(0, 1), (1, 2)], 4, {"end": [1]}), {"geometry": True, "tolerance": 1e-4}
    reactions = solve(tmp_path, mesh, **case, analysis={"nonlinear": path}).summary["nonlinear"]["reactions"]
    assert reactions["tip"]["fy"] == approx(-reactions["root"]["fy"], rel=1e-3)
