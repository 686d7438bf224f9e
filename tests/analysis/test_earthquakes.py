"""Diaphragms, tie points, masses from loads, storeys, and spectra in several directions."""

import csv

import numpy as np
import pytest
from helpers import beam, body, frame, grid, members, solve, static, write_case

import pipeline
from pipeline.errors import InputError, NoSolution

GROUND = [{"name": "ground", "where": "z == 0", "fix": "all"}]
FLOOR = [{"where": "z > 0", "diaphragm": True}]
COLUMNS = "".join(
    f"Point({i}) = {{{x}, {y}, 0}}; Point({i + 10}) = {{{x}, {y}, 3}}; Line({i}) = {{{i}, {i + 10}}};\n"
    for i, (x, y) in enumerate([(0, 0), (6, 0), (6, 4), (0, 4)], 1)
)
ROUND = {"A": 2, "Iy": 0.5, "Iz": 0.5, "J": 0.4}
SWAY = 3 * 500 / 27  # of one column
TWIST = 4 * (13 * SWAY + 400 * 0.4 / 3)


@pytest.mark.parametrize("model", ["frame3d", "structure"])
@pytest.mark.parametrize("is_named", [True, False])
def test_a_floors_mass_on_a_tie_point_sways_and_twists(tmp_path, model, is_named):
    script = (
        COLUMNS + is_named * 'Point(99) = {3, 2, 3}; Physical Point("centre") = {99}; Physical Curve("all") = {1:4};'
    )
    place = {"on": "centre"} if is_named else {"at": [3, 2, 3]}
    case = frame("frame3d", ROUND, density=0) | {"model": model, "mesh": {"divisions": 1}}
    found = solve(
        tmp_path, script, **case, supports=GROUND, ties=FLOOR,
        masses=[place | {"mass": 2, "inertia": [0, 0, 5]}], loads=[place | {"force": [1, 0, 0], "moment": [0, 0, 2]}],
        probes={"centre": [3, 2, 3]}, storeys={"levels": [0, 3]}, analysis={"static": {}, "modal": {"modes": 3}},
    ).summary  # fmt: skip
    assert found["warnings"] == []
    assert found["modal"]["pulsations"] == pytest.approx(np.sqrt([2 * SWAY, 2 * SWAY, TWIST / 5]))
    assert found["modal"]["effective_mass"]["rz"] == pytest.approx([0, 0, 5], abs=1e-9)
    assert found["modal"]["centre_of_mass"] == pytest.approx([3, 2, 3])
    pushed = found["static"]["default"]
    assert pushed["probes"]["centre"] == pytest.approx({"ux": 1 / (4 * SWAY), "uy": 0, "rz": 2 / TWIST})
    assert pushed["storeys"]["drift"]["x"] == pytest.approx([1 / (4 * SWAY)])
    assert pushed["storeys"]["largest_drift"]["y"] == pytest.approx([6 / TWIST])


def test_what_a_diaphragm_cannot_do_is_refused(tmp_path):
    case = frame("frame3d") | {"supports": GROUND, "ties": FLOOR}
    with pytest.raises(InputError, match=r"\(0, 0, 3\) is alone on its level"):
        solve(tmp_path, members([[0, 0, 0], [0, 0, 3], [0, 0, 6]], [(0, 1), (1, 2)]), **case)
    with pytest.raises(NoSolution, match="nothing holds the tie point"):
        solve(tmp_path, COLUMNS, **case, loads=[{"at": [3, 2, 3], "force": [0, 0, -1]}])


def test_beams_in_a_diaphragm_move_with_it_however_they_are_divided(tmp_path):
    script = COLUMNS + "Line(11) = {11, 12}; Line(12) = {14, 13};"
    script += 'Physical Curve("beams") = {11, 12}; Physical Curve("columns") = {1:4};'
    case = frame("frame3d", ROUND, density=0) | {
        "supports": GROUND,
        "ties": FLOOR,
        "masses": [{"on": "beams", "line": 1}],
    }
    case["sections"]["flat"] = {"A": 2, "Iy": 50, "Iz": 1e-6, "J": 1e-9}
    case["regions"].append({"on": "beams", "material": "m", "section": "flat"})
    found = solve(tmp_path, script, **case, analysis={"modal": {"modes": 1}}).summary["modal"]
    assert found["pulsations"] == pytest.approx([np.sqrt(4 * SWAY / 12)], rel=1e-6)


def test_storeys_are_combined_mode_by_mode(tmp_path):
    """A shear building of two equal storeys."""
    held = [{"where": "y == 0", "fix": "all"}, {"where": "y > 0", "fix": ["uy", "rz"]}]
    spectrum = {"periods": [0, 9], "accelerations": [2, 2], "combine": "srss"}
    found = solve(
        tmp_path, members([[0, 0], [0, 3], [0, 6]], [(0, 1), (1, 2)]), **frame(density=0), supports=held,
        masses=[{"where": "y > 0", "mass": 1}], storeys={"levels": [0, 3, 6]}, analysis={"spectrum": spectrum},
    ).summary["spectrum"]["storeys"]  # fmt: skip
    squares, shapes = np.linalg.eigh(4 * SWAY * np.array([[2, -1], [-1, 1]]))
    drifts = np.linalg.norm(np.diff(shapes * shapes.sum(axis=0) * 2 / squares, axis=0, prepend=0), axis=1)
    assert found["drift"]["x"] == pytest.approx(drifts)
    assert found["shear"]["x"] == pytest.approx(4 * SWAY * drifts)


def test_a_wall_of_shells_has_storey_shears(tmp_path):
    mesh = grid("quad", (2, 6), (2, 6))
    mesh.points[:] = mesh.points[:, [0, 2, 1]]
    loads = [{"where": "z >= 0", "traction": [1e-3, 2e-6, 0]}]
    found = static(
        tmp_path,
        mesh,
        **body("structure", {"thickness": 0.3}),
        supports=GROUND,
        loads=loads,
        storeys={"levels": [0, 2, 6]},
    )
    assert found["storeys"]["shear"] == {"x": pytest.approx([12e-3, 8e-3]), "y": pytest.approx([24e-6, 16e-6])}


@pytest.mark.parametrize(
    ("period", "damping", "factor"),
    [
        (0.075, 0.05, 1.75),
        (0.3, 0.05, 2.5),
        (1, 0.05, 1.25),
        (4, 0.05, 2.5 / 16),
        (0.3, 0.15, 2.5 / 2**0.5),
        (0.3, 0.5, 1.375),
    ],
)
def test_the_spectrum_of_en_1998(tmp_path, period, damping, factor):
    spectrum = {"en1998": {"ag": 2, "S": 1.2, "TB": 0.15, "TC": 0.5, "TD": 2}, "damping": damping}
    masses = [{"at": [1, 0], "mass": 2000 * (period / (2 * np.pi)) ** 2, "directions": ["x"]}]
    found = solve(
        tmp_path,
        beam(),
        **frame(density=0),
        supports=[{"at": [0, 0], "fix": "all"}],
        masses=masses,
        analysis={"spectrum": spectrum},
    )
    assert found.summary["spectrum"]["accelerations"] == pytest.approx([2.4 * factor])


def test_srss_of_two_directions_does_not_depend_on_their_angle_and_adds_to_statics(tmp_path):
    case = frame("frame3d", {"shape": "rectangle", "b": 1, "h": 2}, density=0) | {"supports": GROUND}
    case |= {"masses": [{"at": [0, 0, 3], "mass": 1}], "loads": [{"at": [0, 0, 3], "force": [0.1, 0, -1]}]}
    for directions in ([[1, 0, 0], [0, 1, 0]], [[3, 4, 0], [-4, 3, 0]]):
        spectrum = {"periods": [0, 9], "accelerations": [0.2, 0.2], "directions": directions, "case": "default"}
        path = write_case(tmp_path, members([[0, 0, 0], [0, 0, 3]], [(0, 1)]), **case, analysis={"spectrum": spectrum})
        found = pipeline.run(path, out=tmp_path / "out", pictures=False).summary["spectrum"]
        assert [found["reactions"]["ground"][key] for key in ("fx", "fy")] == pytest.approx([0.2, 0.2])
        assert found["envelope"]["reactions"]["ground"]["my"] == pytest.approx({"min": -0.9, "max": 0.3})
    (row,) = csv.DictReader((tmp_path / "out/spectrum-envelope-members.csv").read_text().splitlines())
    assert [float(row[key]) for key in ("N_max", "Mz_max")] == pytest.approx([-1, 0.6])
    from_chord = np.hypot(0.3 / (2 / 3), 0.2 / (1 / 6)) * 27 / (9 * np.sqrt(3) * 1000)
    assert float(row["deflection"]) == pytest.approx(from_chord, rel=0.01)


@pytest.mark.parametrize("load", [{"where": "x >= 0", "traction": [0, 0, -30]}, {"total_force": [0, 0, -60]}])
def test_loads_on_a_slab_are_the_mass_that_area_gives(tmp_path, load):
    case = body("structure", {"thickness": 0.1}, density=5) | {
        "supports": [{"where": "x == 0", "fix": "all"}],
        "analysis": {"modal": {"modes": 2}},
    }
    given = solve(tmp_path, grid("quad", (4, 2), (2, 1)), **case, masses=[{"area": 1.5}]).summary["modal"]
    loads, masses = [load, {"gravity": [0, 0, -10]}], [{"from": {"default": 0.5}, "gravity": [0, 0, -10]}]
    derived = solve(tmp_path, grid("quad", (4, 2), (2, 1)), **case, loads=loads, masses=masses).summary["modal"]
    assert derived["total_mass"] == given["total_mass"] == pytest.approx(4)
    assert derived["frequencies"] == pytest.approx(given["frequencies"])


@pytest.mark.parametrize("model", ["solid", "structure"])
def test_a_rigid_tie_on_a_solid_takes_a_moment_or_a_rotation(tmp_path, model):
    mesh, end = grid("hexahedron", (2, 2, 4), (1, 1, 4)), {"where": "z == 4"}
    case = body(model, nu=0) | {"mesh": {"order": 2}, "probes": {"tip": [0.5, 0.5, 4]}}
    tied, turn = case | {"ties": [end | {"rigid": True}]}, 0.01 * 4 * 12 / 1000
    for keys, load in ((case, "total_moment"), (tied, "moment")):
        found = static(
            tmp_path,
            mesh,
            **keys,
            supports=GROUND,
            loads=[(end if keys is case else {"at": [0, 0, 4]}) | {load: [0, 0.01, 0]}],
        )
        assert found["probes"]["tip"]["ux"] == pytest.approx(2 * turn)
    found = static(tmp_path, mesh, **tied, supports=[*GROUND, end | {"name": "end", "ry": turn}])
    assert (found["probes"]["tip"]["ux"], found["reactions"]["end"]["my"]) == pytest.approx((2 * turn, 0.01))


def two_storeys(folder, lean=0.0, step=0.0, **keys):
    points = [[0, 0], [4, step], [lean, 3], [4 - lean, 3], [2 * lean, 6], [4 - 2 * lean, 6]]
    case = frame() | {"supports": [{"where": f"y <= {step}", "fix": "all"}], "storeys": {"levels": [0, 3, 6]}}
    case |= {"loads": [{"at": points[4], "force": [1, 0]}], "probes": {str(i): points[i] for i in range(2, 6)}}
    return solve(folder, members(points, [(0, 2), (1, 3), (2, 3), (2, 4), (3, 5), (4, 5)]), **case, **keys).summary


def test_a_storeys_shear_has_what_a_tie_between_floors_carries(tmp_path):
    summary = two_storeys(tmp_path, ties=[{"where": "x == 0 and y >= 3", "rigid": True}])
    assert summary["static"]["default"]["storeys"]["shear"]["x"] == pytest.approx([1, 1])


def test_raking_columns_have_drifts_of_their_own(tmp_path):
    found = two_storeys(tmp_path, lean=0.2)["static"]["default"]
    drifts = [found["probes"][top]["ux"] - found["probes"][foot]["ux"] for foot, top in ("24", "35")]
    assert found["storeys"]["largest_drift"]["x"][1] == pytest.approx(max(drifts)) != np.mean(drifts)


def test_a_stepped_base_is_told_to_miss_the_storeys_shear(tmp_path):
    assert "stands at 1, inside a storey" in str(two_storeys(tmp_path, step=1)["warnings"])
