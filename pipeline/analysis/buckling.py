"""Linear buckling: (K + λ Kg) φ = 0, where Kg comes from the stresses of one static load."""

from typing import Any

import numpy as np

from pipeline.analysis.job import Job
from pipeline.analysis.modal import keep_shapes, upright
from pipeline.errors import NoSolution
from pipeline.linalg import eigen
from pipeline.linalg.direct import submatrix
from pipeline.notices import warn
from pipeline.solution.fields import DISPLACEMENTS


def analyse(job: Job) -> dict[str, Any]:
    model, system, options = job.model, job.system, job.model.case.analysis.buckling
    assert options
    loading = model.loading(model.case.factors(options.case, options))
    u = system.solve([loading]).u[0]
    solver = system.solver
    softening = -submatrix(system.constraints.reduce(model.geometric_stiffness(u, loading)), solver.kept)
    count = min(options.modes or 3, len(solver.kept))
    values, vectors = np.zeros(0), np.zeros((0, len(solver.kept)))
    # Beside the stiffening of parts in tension, or the movement itself, a tiny root is only rounding.
    noise = 1e-9 * np.abs(softening.diagonal() / solver.matrix.diagonal()[solver.kept]).max(initial=0)
    noise += 1e-11 * np.abs(u * model.unknown_scale).max() / model.mesh.size
    if count and abs(softening).sum():
        values, vectors = eigen.largest(lambda x: (softening @ x.T).T, solver, count)
    found = int(np.count_nonzero(values > noise + 1e-10 * values.max(initial=0)))
    if not found:
        raise NoSolution(
            "this load does not buckle the model at any positive factor: nothing that can deflect is in compression. "
            "Reverse the load, or divide the members."
        )
    if options.modes and found < options.modes:
        raise options.error(
            f"`modes` asks for {options.modes}, but the model has only {found} under this load."
        )
    shapes = np.zeros((found, model.size))
    shapes[:, solver.kept] = vectors[:found]
    shapes = upright(system.constraints.expand(shapes))
    fields = model.shape_fields(shapes)
    sizes = np.sqrt(np.sum([fields[name] ** 2 for name in DISPLACEMENTS if name in fields], axis=0)).max(
        axis=1
    )
    factors = 1 / values[:found]
    errors = keep_shapes(job, "buckling", shapes / np.where(sizes, sizes, 1)[:, None], factors)[1]
    if (
        model.case.model.startswith("frame")
        and (model.case.mesh.divisions or 8) < 3
        and not model.case.mesh.refine
    ):
        warn("with fewer than 3 `divisions` a member, buckling factors can be 20 % too high or more.")
    return {"factors": factors, **errors}
