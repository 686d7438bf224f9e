"""Linear buckling: (K + λ Kg) φ = 0, where Kg comes from the stresses of one static load."""

from contextlib import suppress
from typing import Any

import numpy as np

from pipeline.analysis.job import Job
from pipeline.analysis.modal import keep_shapes, upright
from pipeline.analysis.system import System
from pipeline.arrays import Array, Sparse
from pipeline.errors import NoSolution
from pipeline.linalg import eigen
from pipeline.linalg.direct import Singular, submatrix
from pipeline.notices import warn
from pipeline.solution.fields import DISPLACEMENTS


def _roots(system: System, geometric: Sparse, count: int, noise: float) -> tuple[Array, Array]:
    """One over each factor, largest first, with the shapes on the free unknowns."""
    softening = -submatrix(system.constraints.reduce(geometric), system.solver.kept)
    none = np.zeros(0), np.zeros((0, len(system.solver.kept)))
    if not count or not abs(softening).sum():
        return none
    with suppress(eigen.NotConverged):
        return eigen.largest(lambda x: (softening @ x.T).T, system.solver, count)
    # Where tension prevails, its roots drown those wanted. Search from a factor just below the first instead.
    for attempt in range(60):
        shift = 0.25**attempt / noise
        with suppress(Singular):
            solver = system.solver_for(system.stiffness.tocsr() + shift * geometric, method="direct")
            if solver.factor and not attempt:
                break
            values, vectors = eigen.largest(lambda x: (softening @ x.T).T, solver, count)
            return values / (1 + shift * values), vectors
    return none


def analyse(job: Job) -> dict[str, Any]:
    model, system, options = job.model, job.system, job.model.case.analysis.buckling
    assert options
    loading = model.loading(model.case.factors(options.case, options))
    u = system.solve([loading]).u[0]
    solver = system.solver
    geometric = model.geometric_stiffness(u, loading)
    # Beside the stiffening of parts in tension, or the movement itself, a tiny root is only rounding.
    own = system.constraints.reduce(geometric).diagonal()[solver.kept] / solver.matrix.diagonal()[solver.kept]
    noise = 1e-9 * np.abs(own).max(initial=0) + 1e-11 * np.abs(u * model.unknown_scale).max() / model.mesh.size
    values, vectors = _roots(system, geometric, min(options.modes or 3, len(solver.kept)), noise)
    found = int(np.count_nonzero(values > noise + 1e-10 * values.max(initial=0)))
    if not found:
        raise NoSolution(
            "this load does not buckle the model at any positive factor: nothing that can deflect is in compression. "
            "Reverse the load, or divide the members."
        )
    if options.modes and found < options.modes:
        raise options.error(f"`modes` asks for {options.modes}, but the model has only {found} under this load.")
    shapes = np.zeros((found, model.size))
    shapes[:, solver.kept] = vectors[:found]
    shapes = upright(system.constraints.expand(shapes))
    fields = model.shape_fields(shapes)
    sizes = np.sqrt(np.sum([fields[name] ** 2 for name in DISPLACEMENTS if name in fields], axis=0)).max(axis=1)
    factors = 1 / values[:found]
    errors = keep_shapes(job, "buckling", shapes / np.where(sizes, sizes, 1)[:, None], factors)[1]
    if model.case.model.startswith("frame") and (model.case.mesh.divisions or 8) < 3 and not model.case.mesh.refine:
        warn("with fewer than 3 `divisions` a member, buckling factors can be 20 % too high or more.")
    return {"factors": factors, **errors}
