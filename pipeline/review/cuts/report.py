"""What the summary says of each cut."""

from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Array
from pipeline.case.outputs import Cut
from pipeline.model.model import Equilibrium, Model
from pipeline.parts.loading import Loading
from pipeline.review.cuts import stability
from pipeline.review.cuts.at_support import CutAtSupport
from pipeline.review.cuts.whole import CutThrough
from pipeline.runtime.notices import warn
from pipeline.solution.fields import Fields
from pipeline.solution.quantities import RESULTANTS
from pipeline.solution.records import CutForces

_ROUNDING = 1e-6  # of the forces that were added up; an iterative solver leaves less
_UNSURE = 0.01  # an uncertainty that deserves a warning


class CutReport:
    def __init__(self, model: Model, cut: Cut) -> None:
        self._model, self._cut = model, cut
        self._source = CutThrough(model, cut) if cut.support is None else CutAtSupport(model, cut, cut.support)
        self._is_checked = cut.friction is not None and not model.unknowns.is_axisymmetric
        if self._is_checked and any(load.pore_pressure for load in model.case.loads):
            warn(
                f"{cut.label}: its forces are total ones, so its factors count the pore pressure on it as bearing, and "
                "are too high if that lifts it. Give the uplift as a `pressure` on the base instead."
            )
        if cut.friction is not None and model.unknowns.is_axisymmetric:
            warn(
                f"{cut.label}: a ring can neither slide nor tip under loads that are the same all round, "
                "so it has no factors. Remove `friction`."
            )

    def measure(self, solved: Equilibrium, loadings: Sequence[Loading], fields: Fields, unseen: Array | None) -> None:
        """Find the resultant of each load case. `unseen` are second-order forces that no stress shows."""
        self._resultants = self._source.resultants(solved, loadings, fields)
        self._least_noise = 1e-9 * np.abs(solved.internal / self._model.unknowns.scale).max(axis=1)
        if unseen is not None and isinstance(self._source, CutThrough):
            self._resultants = self._resultants.plus(self._source.of_nodal(unseen))

    def forces(
        self, name: str, mix: Array, u: Array, loading: Loading, fields: Fields, error: float | None
    ) -> CutForces:
        """Of the sum of the load cases with the factors `mix`, whose estimated relative error is `error`."""
        model, face = self._model, self._source.face
        parts = (mix[:, None] * self._resultants.totals)[mix != 0]
        total, size = parts.sum(axis=0), float(np.abs(mix) @ self._resultants.sizes)
        # Where nothing crosses the cut, what was added up is itself only the rounding of the model's forces.
        normal, noise = float(total[:3] @ face.normal), max(_ROUNDING * size, float(np.abs(mix) @ self._least_noise))
        forces = CutForces(
            **{key: total[RESULTANTS.index(key)] for key in model.unknowns.resultants},
            normal=normal,
            shear=float(np.linalg.norm(total[:3] - normal * face.normal)),
            area=face.area,
            centre=face.centre[: model.space],
        )
        if isinstance(self._source, CutThrough) and not self._source.severs:
            # Nodal forces are wrong by the square of the stresses' error, as energies are.
            uncertainty = self._source.doubt(u, loading, fields) + (0.5 if error is None else error) ** 2 * size
            forces.uncertainty, noise = uncertainty, max(noise, uncertainty)
            if uncertainty > _UNSURE * face.as_one_force(total) + _ROUNDING * size:
                warn(
                    f"{self._cut.label} does not sever the body, so its forces depend on the mesh, and may be off "
                    f"by more than {_UNSURE:.0%}: see its `uncertainty`. Refine the mesh, or cut right through."
                )
        if normal < -noise:
            stability.place_resultant(forces, face, total)
        if not self._is_checked:
            return forces
        forces.sliding_factor = stability.sliding_factor(face, self._cut, total, noise)
        if model.space == 2 and len(parts) > 1:
            forces.overturning_factor = stability.overturning_factor(face, parts, noise)
        if normal > noise and (name in model.case.combinations or len(model.case.load_cases) == 1):
            warn(f'{self._cut.label}: under "{name}" the cut is pulled open, and a joint without tension lifts off.')
        return forces
