"""A cut through a plane or solid body. Where it ends inside, smoothed stress gives the force beside that tip."""

from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Array
from pipeline.case.outputs import Cut
from pipeline.fem.mapping import Batch, node_rule
from pipeline.fem.patch import cell_cover
from pipeline.fem.pieces import ScatteredPoints
from pipeline.fem.recovery import fit
from pipeline.model.model import Equilibrium, Model
from pipeline.parts.continuum.solid import Solid
from pipeline.parts.loading import Loading
from pipeline.review.cuts.band import Band
from pipeline.review.cuts.face import Resultants
from pipeline.review.cuts.slicing import Section, Slice
from pipeline.solution.fields import Fields, as_tensor
from pipeline.solution.quantities import STRESSES


class CutThroughBody(Band):
    def __init__(self, model: Model, solid: Solid, cut: Cut, plane: Slice) -> None:
        super().__init__(model, solid, cut, plane)
        self._solid, self._elasticity = solid, solid.elasticity
        self._sections_at_tips = plane.sections if plane.at_a_tip.any() else []
        self.face = plane.face()

    def resultants(self, solved: Equilibrium, loadings: Sequence[Loading], fields: Fields, centre: Array) -> Resultants:
        total = super().resultants(solved, loadings, fields, centre)
        for section in self._sections_at_tips:
            rest = self._at_the_tips(section, self._smoothed_tractions(section, fields))
            total = total.plus(Resultants.of(rest, self._cells.mesh.points[self._slice.at_a_tip], centre))
        return total

    def _from_stresses(self, u: Array, loadings: Sequence[Loading]) -> Array:
        cut, nodal = self._slice, self._cells.by_node(u)
        whole: list[tuple[Array, Array]] = []
        before: list[tuple[Array, Array]] = []
        for batch in self._cells.batches_in(cut.band):
            if not len(batch := batch.take(self._straddling(batch.dofs))):
                continue
            points = batch.at(self._cells.rule(batch))
            stress = self._elasticity.total_stress(points, nodal, loadings) * self._cells.volumes(points)
            whole.append((batch.dofs, np.einsum("nisqc,msqc->mcni", self._elasticity.operator(points), stress)))
            # Elsewhere v is rigid and strains nothing.
            if self._elasticity.strain.axisymmetric or cut.at_a_tip.any():
                before.append(self._stress_before(batch, nodal, loadings))
        return np.array(
            [
                self._summed([(dofs, forces[state]) for dofs, forces in before])
                - self._summed([(dofs, forces[state]) for dofs, forces in whole]) * cut.before[:, None]
                for state in range(len(nodal))
            ]
        )

    def _stress_before(self, batch: Batch, nodal: Array, loadings: Sequence[Loading]) -> tuple[Array, Array]:
        cover = cell_cover(batch, 2 * self._cells.order + 1)
        is_crossed = self._slice.beyond[batch.dofs].any(axis=1)
        pieces = cover.pieces(np.flatnonzero(~is_crossed)) + self._slice.part_before(cover, np.flatnonzero(is_crossed))
        points = ScatteredPoints(batch, pieces, cover.degree)
        stress = points.value(self._cell_stresses(batch, nodal, loadings)[..., points.rows]) * self._cells.volumes(
            points
        )
        operator = self._elasticity.strain.plain(points, self._elasticity.strain.unit_displacements(points))
        return points.batch.dofs, np.einsum("nisqc,msqc->mcni", operator, stress)

    def _cell_stresses(self, batch: Batch, nodal: Array, loadings: Sequence[Loading]) -> Array:
        """(state, component, node, cell): each cell's own stress, carried to its nodes."""
        rule = self._cells.rule(batch)
        stress = self._elasticity.total_stress(batch.at(rule), nodal, loadings) * np.ones((len(rule.weights), 1))
        return fit(batch.element, rule, node_rule(batch.element)) @ stress

    def _smoothed_tractions(self, section: Section, fields: Fields) -> Array:
        """(state, axis, 1, point)"""
        assert section.patch.cover
        batch = section.patch.cover.batch
        slots = self._solid.output.node_view.slots(batch.nodes, batch.cells).T
        stress = np.stack([fields[name][:, slots] for name in self._solid.flux_names], axis=1)
        if "pore_pressure" in fields:
            stress = stress - fields["pore_pressure"][:, None, slots] * self._elasticity.strain.normal[:, None, None]
        return self._tractions(section, stress)

    def _tractions(self, section: Section, stress: Array) -> Array:
        """σ n, from stresses (state, component, node, point) at the nodes of each point's cell."""
        model, whole = self._model, np.zeros((len(stress), stress.shape[3], len(STRESSES)))
        assert section.patch.scale is not None
        whole[..., self._elasticity.strain.active] = np.einsum("msnp,np->mps", stress, section.patch.scale)
        return (as_tensor(whole) @ self.face.normal)[..., : model.space].swapaxes(1, 2)[:, :, None]

    def _at_the_tips(self, section: Section, tractions: Array) -> Array:
        """(state, node at a tip, axis): ∫cut t N"""
        patch = section.patch
        return np.array([self._summed([(patch.dofs, patch.vectors(t))])[self._slice.at_a_tip] for t in tractions])

    def doubt(self, u: Array, loading: Loading, fields: Fields) -> float:
        """For one state, ∫ |smoothed − raw traction| over the part of the cut for which smoothed stress was used."""
        total, nodal = 0.0, self._cells.by_node(self._model.local(self._solid, u)[None])
        for section in self._sections_at_tips:
            assert section.patch.cover
            raw = self._tractions(section, self._cell_stresses(section.patch.cover.batch, nodal, [loading]))
            smoothed = self._smoothed_tractions(section, {name: values[None] for name, values in fields.items()})
            shares = np.abs(section.patch.values(self._slice.at_a_tip.astype(float)))
            total += float(np.sum(np.linalg.norm((smoothed - raw)[0], axis=0) * shares * section.patch.weights))
        return total
