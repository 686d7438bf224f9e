import json
import os
import pickle
import shutil
import subprocess
import sys

import numpy as np
import pytest
from helpers import CLAMP, body, grid, solve, write_case
from same_solution import differences

import pipeline
from pipeline.analysis.distributed.reader import whole_unknowns
from pipeline.case.load import load_case
from pipeline.mesh.shares import MeshFile
from pipeline.mesh.stored import read_mesh
from pipeline.model.build import build_model
from pipeline.model.rank_shares import shares_of
from pipeline.model.skeleton import model_of_share, skeleton_nodes, without_loads_on_cells
from pipeline.parts.loading import Loading

ROCK_AND_WALL = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 6, 2}; Rectangle(2) = {2, 2, 0, 2, 3}; Disk(3) = {1, 1, 0, 0.3}; Disk(4) = {4.5, 1, 0, 0.2};
BooleanDifference(5) = {Surface{1}; Delete;}{Surface{3}; Delete;};
BooleanFragments{Surface{2, 4, 5}; Delete;}{}
Physical Surface("wall") = {2}; Physical Surface("lens") = {4}; Physical Surface("rock") = {5};
Physical Curve("top") = Curve In BoundingBox{1, 4.9, -1, 5, 5.1, 1};
Recombine Surface{2};
"""
HINGED = """
SetFactory("OpenCASCADE");
Rectangle(1) = {0, 0, 0, 1, 1}; Rectangle(2) = {1, 1, 0, 1, 1}; Disk(3) = {0.5, 0.5, 0, 0.1};
BooleanDifference(4) = {Surface{1}; Delete;}{Surface{3}; Delete;};
BooleanFragments{Surface{2, 4}; Delete;}{}
"""
CASES = {
    "plane": (
        ROCK_AND_WALL,
        {
            "model": "plane_strain",
            "mesh": {"size": 0.08},
            "materials": {
                "soft": {"E": 100, "nu": 0.2, "density": 2, "expansion": 1e-3, "strength": 3},
                "hard": {"E": 900, "nu": 0.3, "density": 1, "expansion": 2e-3},
            },
            "regions": [{"material": "hard"}, {"on": ["wall", "lens"], "material": "soft"}],
            "supports": [
                {"name": "root", "where": "y == 0", "fix": "all"},
                {"where": "x == 6", "ux": 1e-3, "case": "b"},
            ],
            "ties": [{"on": "top", "rigid": True}],
            "masses": [{"at": [3.1, 1.1], "mass": 0.5}],
            "loads": [
                {"gravity": [0, -1]},
                {"on": "lens", "total_force": [1, 0], "body": [0, "x"]},
                {"case": "b", "where": "x == 2 and y >= 2", "pressure": "5 - y"},
                {"case": "b", "at": [5.3, 0.7], "force": [1, 2]},
                {"case": "c", "where": "hypot(x - 3, y - 0.6) < 0.4", "temperature": "10 * x"},
            ],
            "combinations": {"all": {"default": 1.35, "b": 1.5, "c": -1}, "some": {"default": 1, "b": -1}},
            "probes": {"inside": {"at": [3, 3.3]}, "heel": {"at": [2, 2], "on": "wall"}},
            "lines": {"up": {"from": [3, 0], "to": [3, 5], "points": 9}},
            "cuts": {
                "joint": {"from": [2, 3.01], "to": [4, 3.01], "friction": 0.7},
                "to_the_hole": {"from": [0, 1], "to": [0.7, 1]},
                "base": {"support": "root"},
            },
        },
    ),
    "hinged": (
        HINGED,
        body()
        | {"mesh": {"size": 0.05}, "supports": [*CLAMP, {"at": [2, 2], "fix": "uy"}], "loads": [{"body": [1, 2]}]},
    ),
    "solid": (
        grid("tetra", [12, 6, 6], jitter=0.2),
        body("solid")
        | {
            "supports": [
                *CLAMP,
                {"where": "x == 1", "direction": [1, 1, 0], "un": 1e-3},
                {"where": "y == 0", "stiffness": {"uy": 500}},
            ]
        },
    ),
    "scalar": (
        grid("quad", 30),
        {
            "model": "scalar",
            "regions": [{"source": "50 * (0.31 < x < 0.55 and 0.31 < y < 0.62)", "reaction": 1}],
            "supports": [{"where": "x == 0", "u": 0}],
            "loads": [{"where": "x == 1", "convection": {"h": 2, "ambient": 0.1}}, {"at": [0.3, 0.8], "source": 0.1}],
            "exact": {"u": "x * y"},
        },
    ),
}
# Its equation is not symmetric, so rank 0 holds it whole.
CASES["advection"] = (CASES["scalar"][0], CASES["scalar"][1] | {"regions": [{"source": "1 + y", "advection": [1, 2]}]})
IN_SHARES = ("-c", "from pipeline import __main__; import meshio; meshio.gmsh.read = None; __main__.main()")


def on_ranks(ranks, *arguments, program=("-m", "pipeline")):
    permissions = {
        "OMPI_ALLOW_RUN_AS_ROOT": "1",
        "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
        "OMPI_MCA_rmaps_base_oversubscribe": "1",
        "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",  # the same, for Open MPI 5
    }
    line = ["mpiexec", "-n", str(ranks), sys.executable, *program, *map(str, arguments)]
    return subprocess.run(line, env=os.environ | permissions, capture_output=True, text=True, timeout=200)


@pytest.mark.petsc
@pytest.mark.parametrize("ranks", [1, 2, 4])
@pytest.mark.parametrize("name", CASES)
def test_ranks_give_the_direct_solvers_numbers(tmp_path, name, ranks):
    mesh, case = CASES[name]
    solve(tmp_path, mesh, **({"mesh": {"order": 2}, "solver": {"method": "direct"}} | case))
    shutil.copytree(tmp_path / "out", tmp_path / "sure")
    arguments = "solve", tmp_path / "case.toml", "--out", tmp_path / "out", "--set", "solver.method=petsc"
    arguments += "--set", "solver.tolerance=1e-12"
    run = on_ranks(ranks, *arguments) if name == "advection" else on_ranks(ranks, *arguments, program=IN_SHARES)
    assert run.returncode == 0 and run.stdout.count("Written to") == 1, run.stderr
    summary = json.loads((tmp_path / "out/summary.json").read_text())
    assert summary["solver"]["method"] == "petsc"
    assert max(result["equilibrium_error"] for result in summary["static"].values()) < 1e-9
    assert not list(differences(tmp_path / "out", tmp_path / "sure"))


@pytest.mark.petsc
@pytest.mark.parametrize("ranks", [1, 3, 5])
@pytest.mark.parametrize("example", ["stiffened_girder", "flat_slab", "arch_dam"])
def test_a_structure_on_several_ranks_opens_from_its_pieces(tmp_path, example, ranks):
    import pyvista

    analysis = {"analysis": {"static": {}}, "expect": {}, "checks": {}}
    sure = pipeline.run(example, out=tmp_path / "sure", overrides=analysis, pictures=False)
    settings = ["solver.method=petsc", "analysis={static = {}}", "expect={}", "checks={}"]
    run = on_ranks(ranks, "run", example, "--out", tmp_path, "--no-pictures", *(f"--set={one}" for one in settings))
    assert run.returncode == 0, run.stderr
    name = sure.states()[0]
    whole, pieces = sure.grid(name), pyvista.read(tmp_path / f"static-{name}.{'p' * (ranks > 1)}vtu")
    moved, found = (one["displacement"][one.cell_connectivity] for one in (whole, pieces))
    assert np.abs(found - moved).max() < 1e-8 * np.abs(moved).max()


def test_shares_of_a_structure_add_up_to_its_stiffness(tmp_path):
    case = load_case("flat_slab")
    model = build_model(case, read_mesh(pipeline.run_mesh("flat_slab", out=tmp_path)))
    u, force = np.random.default_rng(0).normal(size=model.size), np.zeros(model.size)
    for index in range(3):
        for unknowns, share in pickle.loads(pickle.dumps(list(shares_of(model, index, 3)))):
            force[unknowns] += share.stiffness(case) @ u[unknowns]
    assert np.abs(force - model.stiffness() @ u).max() < 1e-12 * np.abs(force).max()


@pytest.mark.petsc
@pytest.mark.parametrize(
    "keys, status, words",
    [
        ({"supports": []}, 3, "is a mechanism"),
        ({"loads": [{"where": "x > 2", "body": [1, 0]}]}, 2, "selects no surface"),
        ({"regions": [{"material": "m", "where": "x < 0.51"}]}, 2, "200 cell(s)"),
        ({"loads": [{"body": ["sqrt(hypot(x - 0.7, y - 0.7) - 0.05)", 0]}]}, 2, "sqrt(hypot"),
    ],
)
def test_a_refusal_ends_every_rank_and_is_that_of_the_whole_model(tmp_path, keys, status, words):
    case = write_case(tmp_path, grid("quad", 20), **body() | {"supports": CLAMP} | keys, solver={"method": "petsc"})
    run = on_ranks(2, "run", case, "--out", tmp_path / "out", "--no-pictures")
    assert run.returncode == status and run.stderr.count(words) == 1, run.stderr


@pytest.mark.petsc
def test_a_body_that_hangs_on_a_hinge_is_a_mechanism(tmp_path):
    case = write_case(tmp_path, HINGED, **CASES["hinged"][1] | {"supports": CLAMP}, solver={"method": "petsc"})
    run = on_ranks(3, "run", case, "--out", tmp_path / "out", "--no-pictures")
    assert run.returncode == 3 and "is a mechanism" in run.stderr


def test_shares_that_are_read_from_the_file_make_up_the_mesh(tmp_path, monkeypatch):
    monkeypatch.setattr("pipeline.mesh.shares._CHUNK", 97)
    path = pipeline.run_mesh(
        write_case(tmp_path, ROCK_AND_WALL, model="scalar", mesh={"size": 0.3}), out=tmp_path / "out"
    )
    whole, file = read_mesh(path), MeshFile(path)
    shares = [file.share(file.cells_of(index, 3), with_lower=index == 0) for index in range(3)]
    assert np.array_equal(np.sort(np.concatenate([share.whole_cells for share in shares])), range(whole.count(2)))
    assert max(share.count(2) for share in shares) < 0.4 * whole.count(2)
    for share in shares:
        assert share.size == whole.size and np.array_equal(share.points, whole.points[share.whole_nodes])
        for (_, nodes, _), (_, wanted, _) in zip(share.select(2), whole.select(2, share.whole_cells), strict=True):
            assert np.array_equal(share.whole_nodes[nodes], wanted)
        wall = np.intersect1d(whole.groups["wall", 2], share.whole_cells)
        assert np.array_equal(share.whole_cells[share.groups["wall", 2]], wall)
    top = shares[0].whole_nodes[shares[0].nodes_of(1, shares[0].groups["top", 1])]
    assert np.array_equal(top, whole.nodes_of(1, whole.groups["top", 1]))


def test_the_skeleton_and_the_shares_carry_every_load_once(tmp_path):
    source, keys = CASES["plane"]
    path = write_case(tmp_path, source, **keys | {"mesh": {"size": 0.1, "order": 1}})
    case, file = load_case(path), MeshFile(stored := pipeline.run_mesh(path, out=tmp_path / "out"))
    whole, loading = build_model(case, read_mesh(stored)), Loading(case.combinations["all"])
    shares = [model_of_share(case, file.share(file.cells_of(index, 3))) for index in range(3)]
    named = skeleton_nodes(case, model_of_share(case, file.share(np.arange(file.cell_count))), file)
    outer = whole.mesh.facets.nodes_of(np.flatnonzero(whole.mesh.facets.is_boundary))
    skeleton = build_model(case, file.share(file.around(np.r_[named, outer]), with_lower=True))
    assert skeleton.size < 0.7 * whole.size
    force = np.zeros(whole.size)
    for model in (*shares, without_loads_on_cells(skeleton)):
        force[whole_unknowns(model)] += model.force(loading)
    assert np.abs(force - whole.force(loading)).max() < 1e-9 * np.abs(force).max()


def test_without_the_extra_it_says_how_to_install_it(tmp_path, monkeypatch):
    monkeypatch.setitem(sys.modules, "mpi4py", None)
    with pytest.raises(pipeline.InputError, match="pip install mpi4py petsc petsc4py"):
        solve(tmp_path, grid("quad", 2), **body(), supports=CLAMP, solver={"method": "petsc"})
