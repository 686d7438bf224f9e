import numpy as np
import pytest
from helpers import grid, solve, static
from pytest import approx

from pipeline import NoSolution

ENDS = [{"name": "in", "where": "x == 0", "u": 0}, {"name": "out", "where": "x == 1", "u": 1}]


@pytest.mark.parametrize("shape", ["line", "triangle", "hexahedron"])
def test_advection_diffusion_and_its_warning(tmp_path, shape):
    dim = ("line", "triangle", "hexahedron").index(shape) + 1
    mesh = grid(shape, [24, 2, 2][:dim])

    def run(speed):
        region = {"advection": [speed, 0, 0][:dim]}
        return solve(
            tmp_path,
            mesh,
            model="scalar",
            mesh={"order": 2},
            regions=[region],
            supports=ENDS,
            probes={"p": [0.75] * dim},
        )

    calm = run(4).summary
    assert calm["static"]["default"]["probes"]["p"]["u"] == approx(np.expm1(3) / np.expm1(4), rel=2e-4)
    assert not calm["warnings"]
    assert "Peclet number reaches 10" in run(960).summary["warnings"][0]


def test_variable_diffusion_with_flux_and_convection(tmp_path):
    loads = [{"where": "x == 0", "flux": 2}, {"where": "x == 1", "convection": {"h": 4, "ambient": 10}}]
    entry = static(
        tmp_path,
        grid("quad", 6),
        model="scalar",
        mesh={"order": 3},
        regions=[{"diffusion": ["1 + x", 7]}],
        loads=loads,
        probes={"p": [0, 0.3]},
    )
    assert entry["probes"]["p"]["u"] == approx(10.5 + 2 * np.log(2))
    assert entry["probes"]["p"]["qx"] == approx(2, rel=1e-3)
    assert entry["equilibrium_error"] < 1e-12


def test_a_first_order_equation_as_galerkin_gives_it(tmp_path):
    """u' + 2x(u − 1) = 0 on four linear elements (Seghir, Cours MEF, chapter 3)."""
    region = {"diffusion": 0, "advection": [1], "reaction": "2*x", "source": "2*x"}
    entry = static(
        tmp_path, grid("line", 4, 2), model="scalar", regions=[region], supports=ENDS[:1], probes={"a": [0.5], "b": [2]}
    )
    assert [entry["probes"][name]["u"] for name in "ab"] == approx([0.2488, 0.9843], rel=3e-4)


def test_equations_with_no_single_solution(tmp_path):
    with pytest.raises(NoSolution, match="level of u"):
        solve(tmp_path, grid("triangle", 3), model="scalar", regions=[{"source": "x - 0.5"}])
    with pytest.raises(NoSolution, match="no single solution"):  # resonance: 12 is this mesh's own root
        solve(tmp_path, grid("line", 2), model="scalar", regions=[{"reaction": -12, "source": 1}], supports=ENDS)
