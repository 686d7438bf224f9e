"""Natural modes: K φ = ω² M φ, with φᵀ M φ = 1."""

from dataclasses import dataclass, replace

import numpy as np
import scipy.linalg
from scipy import sparse
from scipy.sparse.linalg import cg

from pipeline.analysis.job import Job
from pipeline.analysis.mechanism import free_movements, mechanism
from pipeline.analysis.preload import for_modes
from pipeline.analysis.water_modes import water_modes
from pipeline.arrays import Array, Sparse
from pipeline.case.analyses import Modal
from pipeline.case.table import Table
from pipeline.errors import InputError, NoSolution
from pipeline.linalg import eigen
from pipeline.linalg.direct import Singular, submatrix
from pipeline.linalg.eigen import quadratic, upright
from pipeline.linalg.solver import Solver
from pipeline.model.model import Model
from pipeline.parts.loading import Loading
from pipeline.parts.masses import Masses
from pipeline.review.accuracy import estimate_error
from pipeline.runtime import limits
from pipeline.runtime.notices import warn
from pipeline.solution.fields import Fields, one_state
from pipeline.solution.quantities import ROTATIONS
from pipeline.solution.records import ModalResult, ShapeAccuracy
from pipeline.solution.stored import StoredState

_MOST_FREE_MOVEMENTS = 120
DEFAULT_MODES = {"modal": 10, "spectrum": 30}


class TooFewModes(InputError):
    """A finer division may have more."""


@dataclass(frozen=True)
class Modes:
    pulsations: Array
    shapes: Array  # (mode, unknown)
    mass: Sparse
    is_complete: bool  # whether the model has no other

    def participation(self, movement: Array) -> Array:
        return self.shapes @ (self.mass @ movement)


def analyse(job: Job) -> ModalResult:
    options = job.model.case.analysis.modal
    assert options
    job = for_modes(job.on(job.model.under(job.model.case.load_cases, options.label)))
    model = job.model
    if model.wetted:
        return _with_water(job, options)
    modes = natural_modes(job, options.modes, DEFAULT_MODES["modal"], options.mass, options)
    result = replace(_reported(job, modes.pulsations, modes.shapes), preload=options.preload)
    if model.is_first_order:
        return replace(result, total_mass=model.unknowns.constant @ modes.mass @ model.unknowns.constant)
    movements = {axis: model.unknowns.translation(np.eye(3)[index]) for index, axis in enumerate("xyz"[: model.space])}
    centre, turns = _turns_about_centre(model, modes.mass)
    factors = {axis: modes.participation(movement) for axis, movement in (movements | turns).items()}
    return replace(
        result,
        total_mass=_total_mass(job, options),
        centre_of_mass=centre,
        mass={axis: movement @ (modes.mass @ movement) for axis, movement in (movements | turns).items()},
        participation=factors,
        effective_mass={axis: factor**2 for axis, factor in factors.items()},
    )


def _reported(job: Job, pulsations: Array, shapes: Array) -> ModalResult:
    frequencies = pulsations / (2 * np.pi)
    fields, errors = keep_shapes(job, "modal", shapes, frequencies)
    return ModalResult(
        frequencies=frequencies,
        pulsations=pulsations,
        periods=[1 / frequency if frequency else None for frequency in frequencies],
        error=errors,
        probes=job.probes.named(job.probes.read(fields, lambda linear, zones: linear)),
        total_mass=0.0,
    )


def _total_mass(job: Job, options: Modal) -> float:
    """Added water is no mass of the model's, and a point mass may act along some axes only."""
    model = job.model
    mass = job.system.mass(options.mass)
    along_x = job.model.unknowns.translation(np.eye(3)[0])
    added = model.layout.matrix((masses.domain, masses.mass(options.mass == "lumped")) for masses in model.each(Masses))
    of_bodies = mass if added is None else mass - added
    return along_x @ (of_bodies @ along_x) + sum(masses.total_at_points() for masses in model.each(Masses))


def _with_water(job: Job, options: Modal) -> ModalResult:
    modes = water_modes(job, options, DEFAULT_MODES["modal"])
    return replace(
        _reported(job, modes.pulsations, modes.shapes),
        total_mass=_total_mass(job, options),
        mass=modes.mass,
        participation=modes.participation,
        effective_mass={axis: factor**2 for axis, factor in modes.participation.items()},
    )


def _turns_about_centre(model: Model, mass: Sparse) -> tuple[Array | None, dict[str, Array]]:
    """The centre of mass, about which the moments of inertia are least, and the unit rotations about it."""
    unknowns, space = model.unknowns, model.space
    if space == 1 or unknowns.is_axisymmetric:
        return None, {}
    near = model.mesh.coordinates.mean(axis=1)
    rigid, axes = unknowns.movement(unknowns.rigid_modes(near)), np.eye(3)[2:] if space == 2 else np.eye(3)
    inertia = rigid @ (mass @ rigid.T)
    # Moving the centre by c takes the translation  axis × c  from each rotation.
    crosses = np.cross(axes[:, None], np.eye(3)[:space])[..., :space]  # (axis, component of c, translation)
    matrix = np.einsum("aci,ij,adj->cd", crosses, inertia[:space, :space], crosses)
    shift = np.linalg.lstsq(matrix, np.einsum("aci,ia->c", crosses, inertia[:space, space:]), rcond=1e-10)[0]
    turns = rigid[space:] - shift @ crosses @ rigid[:space]
    return near[:space] + shift, dict(zip(ROTATIONS[-len(axes) :], turns, strict=True))


def keep_shapes(job: Job, analysis: str, shapes: Array, values: Array) -> tuple[Fields, ShapeAccuracy | None]:
    """Store the modes. Returns their fields, and their error estimates."""
    fields, estimates = job.model.fields(shapes, [Loading()] * len(shapes)), []
    for index, (shape, value) in enumerate(zip(shapes, values, strict=True)):
        mode = one_state(fields, index)
        estimates.append(estimate_error(job.model, shape, Loading(), mode))
        job.keep(StoredState(analysis, str(index + 1), value), mode, estimates[-1])
    relative = [estimate.relative for estimate in estimates if estimate]
    return fields, ShapeAccuracy(relative) if relative else None


def natural_modes(job: Job, wanted: int | None, default: int, kind: str, table: Table) -> Modes:
    if (key := ("modes", wanted or -default, kind)) not in job.shared:
        try:
            job.shared[key] = _find(job, wanted, default, kind, table)
        except Singular:
            if job.model.prestress is not None:
                raise NoSolution(
                    "under its `preload` the model buckles, or has no stiffness against some movement, so it has no "
                    "natural modes. Lower the load; [analysis.buckling] gives the factor at which it buckles."
                ) from None
            raise NoSolution(
                "the stiffness is not positive definite, so the model has no natural modes. "
                "Look for a negative coefficient, or stiffnesses that differ by too many orders."
            ) from None
    return job.shared[key]


def _find(job: Job, wanted: int | None, default: int, kind: str, table: Table) -> Modes:
    model, system = job.model, job.system
    if not (model.symmetric and model.definite):
        raise table.error("modes are not supported with advection, or with a negative diffusion or reaction.")
    mass = system.mass(kind)
    reduced = system.constraints.reduce(mass)
    on_free = submatrix(reduced, np.flatnonzero(system.constraints.free))
    on_free.eliminate_zeros()  # a body's mass couples no two axes
    available = _rank(on_free)
    if not available:
        raise table.error("no free unknown has mass, so the model has 0 modes. Give a `density`, or [[masses]].")
    if wanted and wanted > available:
        raise TooFewModes(
            f"{table.label}: `modes` asks for {wanted}, but the model has only {available}. "
            "Ask for fewer, or divide it finer."
        )
    count = wanted or min(default, available)
    if count > limits.MODES:
        raise table.error(f"the limit is {limits.MODES} `modes`.")
    limits.require_memory(80.0 * count * model.size, f"Finding {count} modes", "Ask for fewer `modes`.")
    rigid, solver = _rigid_modes(job, mass)
    if len(rigid):
        on_free = submatrix(reduced, solver.kept)
    pushed = system.constraints.restrict((mass @ rigid.T).T)[:, solver.kept]

    def inertia(vectors: Array) -> Array:
        """The mass, less what the free movements take up: inertia relief."""
        forces = (on_free @ vectors.T).T
        return forces - (vectors @ pushed.T) @ pushed if len(rigid) else forces

    shapes = np.zeros((max(count - len(rigid), 0), model.size))
    if len(shapes):
        values, shapes[:, solver.kept] = eigen.largest(inertia, solver, len(shapes))
        if (real := int(np.count_nonzero(values > 1e-15 * values[0])) + len(rigid)) < count:
            if wanted:
                raise table.error(
                    f"`modes` asks for {wanted}, but only {real} can be told from rounding. Ask for fewer."
                )
            shapes = shapes[: real - len(rigid)]
        shapes = system.constraints.expand(shapes)
        shapes -= (shapes @ (mass @ rigid.T)) @ rigid
        shapes /= np.sqrt(quadratic(shapes, mass, shapes))[:, None]
    job.note_solver(solver)
    squares = system.modal_stiffness(shapes)
    order = np.argsort(squares, kind="stable")
    shapes = np.vstack([rigid, shapes[order]])[:count]
    return Modes(
        np.r_[np.zeros(len(rigid)), np.sqrt(squares[order])][:count], upright(shapes), mass, count == available
    )


def _rank(mass: Sparse) -> int:
    diagonal = mass.diagonal()
    massive = np.flatnonzero(diagonal > 0)
    if len(massive) > eigen.DENSE_UP_TO or not len(massive):
        return len(massive)
    scaled = submatrix(mass, massive).toarray() / np.sqrt(np.outer(diagonal[massive], diagonal[massive]))
    return int(np.count_nonzero(np.linalg.eigvalsh(scaled) > 1e-11))


def _rigid_modes(job: Job, mass: Sparse) -> tuple[Array, Solver]:
    """The modes of zero frequency, and a solver with just enough extra supports to stop them."""
    model, system = job.model, job.system
    movements = free_movements(model, _MOST_FREE_MOVEMENTS)
    if not len(movements):
        system.require_no_hidden_modes(system.solver)
        return movements, system.solver
    masses, mixes = np.linalg.eigh(movements @ (mass @ movements.T))
    if (
        len(movements) == _MOST_FREE_MOVEMENTS
        or masses[0] <= 1e-12 * masses[-1]
        or masses[-1] <= 1e-20 * mass.diagonal().sum()
    ):
        raise mechanism(model, mixes.T @ movements)
    warn(f"the model is free to move in {len(movements)} way(s), which are its first modes, at 0 Hz.")
    free = system.constraints.free.copy()
    free[scipy.linalg.qr(movements * model.unknowns.scale * free, mode="r", pivoting=True)[1][: len(movements)]] = False
    solver = system.solver_for(system.stiffness, free, reused=True)
    system.require_no_hidden_modes(solver)
    return (mixes / np.sqrt(masses)).T @ movements, solver


def movable_mass(job: Job, mass: Sparse, movement: Array) -> float:
    """The sum of the effective masses of all modes: the mass that the supports do not carry directly."""
    constraints = job.system.constraints
    kept = np.flatnonzero(constraints.free)
    on_free, push = submatrix(constraints.reduce(mass), kept), constraints.restrict(mass @ movement)[kept]
    diagonal = on_free.diagonal()
    jacobi = sparse.diags_array(1 / np.where(diagonal > 0, diagonal, np.inf))
    return float(push @ cg(on_free, push, rtol=1e-9, maxiter=500, M=jacobi)[0])
