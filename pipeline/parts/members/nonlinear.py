"""Trusses and frames with nonlinear materials or large displacements."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy import sparse

from pipeline.arrays import Array, Sparse
from pipeline.errors import InputError
from pipeline.fem.quadrature import lobatto
from pipeline.parts.corotated import has_moments
from pipeline.parts.loading import LoadPath
from pipeline.parts.members.corotation import Corotated
from pipeline.parts.members.elements import TURN_SIGNS, warn_of_wagner
from pipeline.parts.members.fibres import nonlinear_section
from pipeline.parts.members.force_based import ForceBased, MemberState
from pipeline.parts.members.lumped_loads import moments_at_ends, weights_on_arms
from pipeline.parts.members.polynomials import unit_gauss
from pipeline.parts.members.theory import LinearTheory
from pipeline.parts.members.turning import Turned, TurningBeams
from pipeline.parts.response import Response
from pipeline.parts.state import Peak, State, Trial, material_failure
from pipeline.runtime.notices import warn
from pipeline.solution.curves import between_stations, stations
from pipeline.solution.fields import Fields, one_state
from pipeline.solution.quantities import STRESS_RISES

_SECTIONS = 5  # along a beam, by Lobatto's rule, so that the ends are among them
_BASIC = [6, 5, 11, 4, 10, 9]  # the local unknowns that equal the basic deformations when the rest are zero
_SIGNS = np.array([1, 1, 1, -1, -1, 1])


@dataclass
class _Group:
    cells: Array
    places: Array
    members: ForceBased


class _Shape(NamedTuple):
    """Of the members in one iteration."""

    u: Array
    local: Array  # the ends' movements, less those of the frames
    corotated: Corotated | None
    turned: Turned | None


class _History(NamedTuple):
    groups: list[MemberState]
    forces: Array  # (member, 6)
    plastic: list[Array]
    shape: _Shape


class FrameResponse(Response):
    def __init__(self, theory: LinearTheory, path: LoadPath, forces: list[Array], geometry: bool) -> None:
        """`forces` are those of the varied and of the held loads."""
        self._theory, self._lines = theory, theory.lines
        self._path, (self._loads, self._steady), self._geometry = path, forces, geometry
        elements = theory.elements
        self._refuse_unsupported()
        # What the span loads give between clamped ends, as (varied or held, N and moments, station, piece).
        clamped = theory.along(np.zeros((len(elements), 12, 2)), path, stations(theory.terms))[6:].swapaxes(0, 1)
        self._clamped = clamped[:, [0, 5, 4]] * np.array([1, 1, -1])[:, None, None]
        self._clamped_ends = [self._basic_forces_of(of_loads) for of_loads in self._clamped]
        self.depends_on_factor = bool(clamped[0].any())
        self._groups = [self._group(zone) for zone in np.unique(elements.zones)]
        self.is_linear = not geometry and all(group.members.section.is_linear for group in self._groups)
        self._at_rest: Array | float = 0.0
        beams = np.flatnonzero(~elements.is_truss)  # in a plane, rotations simply add up
        self._turning = TurningBeams(elements, beams) if geometry and "rx" in theory.names and len(beams) else None
        self.is_symmetric = self.is_conservative = not (self._turning and has_moments(self._lines.case))
        self._couples = [moments_at_ends(theory, loading) if geometry else 0.0 for loading in path]
        self._weights = [weights_on_arms(theory, loading) for loading in path] if self._turning else []
        self.depends_on_factor |= bool(np.any(self._couples[0]) or np.any(self._weights[:1]))

    def carry_idle(self, carrying: Sparse) -> None:
        if self._turning:
            self._turning.to_unknowns = self._turning.to_unknowns @ carrying

    def rest_at(self, u: Array) -> bool:
        if corotated := self._shape(u, None).corotated:
            self._at_rest = corotated.deformation
        return self._geometry

    def plastic_work(self, state: State) -> float:
        return sum(
            group.members.plastic_work(own) for group, own in zip(self._groups, state.history.groups, strict=True)
        )

    def _shape(self, u: Array, before: _Shape | None) -> _Shape:
        elements, turned = self._theory.elements, None
        local = elements.local(u[None])[..., 0]
        if self._turning:
            turned = self._turning.at(u, before.turned.turns if before and before.turned else None)
            local[turned.cells] = turned.local
        return _Shape(u, local, Corotated(elements, local) if self._geometry else None, turned)

    def _overshoot(self, before: _Shape | None, after: _Shape) -> Array:
        """The beams' deformation beyond what the last iteration foresaw.

        An iteration moves their ends along tangents, which stretches them. In a stiff beam that gives a vast force for
        a moment, which is kept out of the geometric stiffness (Magisano, Leonetti and Garcea, 2017).
        """
        elements = self._theory.elements
        if not (before and before.corotated and after.corotated):
            return np.zeros((len(elements), 6))
        change = elements.local((after.u - before.u)[None])[..., 0]
        if before.turned:
            change[before.turned.cells] = before.turned.rate(after.u - before.u)
        foreseen = before.corotated.deformation + np.einsum("ebl,el->eb", before.corotated.gradient, change)
        return (after.corotated.deformation - foreseen) * ~elements.is_truss[:, None]  # a slack cable needs that force

    def _refuse_unsupported(self) -> None:
        elements, has_rigid_tie = self._lines.elements, any(tie.rigid for tie in self._lines.case.ties)
        can_slide = elements.released.reshape(-1, 6)[:, :3].any()
        faults = {
            "`foundation` is": elements.bed.any(),
            "with geometry = true, a rigid tie is": self._geometry and has_rigid_tie,
            "with geometry = true, a release of N, Vy or Vz is": self._geometry and can_slide,
        }
        for fault, is_there in faults.items():
            if is_there:
                raise InputError(
                    f"{fault} not supported in a nonlinear analysis. Use springs or stiff members instead."
                )
        for region in self._lines.regions:
            if region.section_end:
                raise region.error("`section_end` is not supported in a nonlinear analysis. It is in second order.")
        if self._geometry:
            warn_of_wagner(self._lines.elements, "a lower load than this run says")
        if self._geometry and any(tie.diaphragm for tie in self._lines.case.ties):
            warn("a diaphragm stays level and turns only a little, even with geometry = true.")

    def _at(self, clamped: Array, cells: Array, places: Array) -> Array:
        """(member, place, 3): section forces between clamped ends."""
        spans = self._theory.spans
        pieces = np.searchsorted(spans.cells + spans.starts, cells[:, None] + places.clip(0, 1 - 1e-9), "right") - 1
        along = (places - spans.starts[pieces]) / (spans.ends - spans.starts)[pieces]
        return np.einsum("eps,isep->epi", between_stations(self._theory.terms, along), clamped[:, :, pieces])

    def _basic_forces_of(self, clamped: Array) -> Array:
        forces = np.zeros((len(self._theory.elements), 6))
        ends = self._at(clamped, np.arange(len(forces)), np.array([0.0, 1.0]))
        forces[:, 1:5] = (ends[:, :, 1:] * [[-1], [1]]).swapaxes(1, 2).reshape(-1, 4)
        forces[:, 0] = self._means(clamped[0])
        return forces

    def _means(self, values: Array) -> Array:
        """From (..., station, piece) to (..., member)."""
        theory, (places, weights) = self._theory, unit_gauss(self._theory.terms)
        integrals = weights @ between_stations(theory.terms, places) @ values * theory.piece_lengths
        return theory.by_member(integrals.T).T / theory.elements.length

    def _group(self, zone: int) -> _Group:
        theory, elements = self._theory, self._theory.elements
        cells, section = np.flatnonzero(elements.zones == zone), nonlinear_section(self._lines.case, elements, zone)
        size, kind = len(section.elastic), elements.theories[zone]
        rule = lobatto(_SECTIONS if kind != "truss" else 3)
        places, weights = (rule.points[:, 0] + 1) / 2, rule.weights / 2
        if kind == "timoshenko_linear":
            places, weights = np.array([0.5]), np.ones(1)
        held = np.array([self._at(clamped, cells, places)[..., :size] for clamped in self._clamped])
        length = elements.length[cells, None]
        if not section.is_linear and np.isin(theory.spans.cells, cells).sum() > len(cells):
            warn(
                f"{self._lines.regions[zone].label}: a load starts or acts inside an element, and yielding is checked "
                "only at "
                f"{len(places)} sections of each. Put a Point of the geometry under the load to catch its peak."
            )
        elastic = held / elements.rigidity[cells][:, None, [0, 2, 3][:size]]
        shear = elements.shear_flexibility[cells] / length
        return _Group(cells, places, ForceBased(section, places, length * weights, shear, held, elastic))

    def _ends_at(self, factor: float) -> Array:
        return factor * self._clamped_ends[0] + self._clamped_ends[1]

    def evaluate(self, state: State) -> Trial:
        elements, factor = self._theory.elements, state.factor
        _, local, corotated, turned = shape = self._shape(state.u, state.turns)
        gradient = corotated.gradient if corotated else elements.basic
        deformation = corotated.deformation - self._at_rest if corotated else np.einsum("ebl,el->eb", gradient, local)
        forces, stiffness = np.zeros((len(elements), 6)), np.zeros((len(elements), 6, 6))
        stiffness[:, 5, 5] = elements.rigidity[:, 1] / elements.length
        forces[:, 5] = stiffness[:, 5, 5] * deformation[:, 5]
        states, plastic, used = [], [], []
        for index, group in enumerate(self._groups):
            size, before = group.members.size, state.history.groups[index] if state.history else None
            states.append(reached := group.members.solve(deformation[group.cells, :size], factor, before))
            forces[group.cells, :size], stiffness[group.cells, :size, :size] = reached.forces, reached.stiffness
            damage = group.members.section.damage(reached.deformation, reached.history)
            plastic.append(damage[0])
            used.append(damage[1])
        # The loads hold what clamped ends would take. That share turns with the members, so it is swapped here.
        clamped = self._ends_at(factor) + factor * self._couples[0] + self._couples[1]
        total = forces + clamped
        ends = np.einsum("ebl,eb->el", gradient, total)
        internal = -(elements.to_local.T @ np.einsum("ebl,eb->el", elements.basic, clamped).ravel())
        if turned:
            cells, weights = turned.cells, factor * self._weights[0] + self._weights[1]
            internal += turned.forces(ends[cells], weights[cells]) + elements.to_ends.T @ weights.ravel()
            ends[cells] = 0

        def tangent() -> Sparse:
            matrices = gradient.swapaxes(1, 2) @ stiffness @ gradient
            if not corotated:
                return elements.assemble(matrices)
            foreseen = total - np.einsum("eab,eb->ea", stiffness, self._overshoot(state.turns, shape))
            matrices += corotated.geometric_stiffness(foreseen)
            if not turned:
                return elements.assemble(matrices)
            on_ends = np.einsum("ebl,eb->el", gradient[cells], foreseen[cells])
            of_turned = turned.tangent(on_ends, weights[cells], matrices[cells], self.is_symmetric)
            matrices[cells] = 0
            return of_turned + elements.assemble(matrices)

        overused, history = self._peak(used, 1 + 1e-9), _History(states, forces, plastic, shape)
        return Trial(
            replace(state, history=history, turns=shape),
            self._loads,
            internal + elements.to_local.T @ ends.ravel(),
            tangent,
            material_failure(overused.place) if overused else None,
            self._peak(plastic, 0),
            self._steady,
        )

    def _peak(self, values: list[Array], above: float) -> Peak | None:
        index = int(np.argmax([of_group.max() for of_group in values]))
        if (largest := values[index].max()) <= above:
            return None
        row, place = np.unravel_index(values[index].argmax(), values[index].shape)
        elements, group = self._theory.elements, self._groups[index]
        point = elements.start[group.cells[row]] + group.places[place] * elements.span[group.cells[row]]
        return Peak(largest, point[: self._lines.space])

    def fields(self, state: State) -> Fields:
        """Section forces are the linear theory's under the same end forces; displacements are interpolated."""
        theory, elements, history = self._theory, self._theory.elements, state.history
        (_, local, corotated, turned), cells = history.shape, theory.spans.cells
        forces = history.forces
        if corotated:
            held = self._ends_at(state.factor)
            forces = corotated.end_forces(forces + held) - held
        stiffness = theory.member_stiffness[:, np.array(_BASIC)[:, None], _BASIC] * np.outer(_SIGNS, _SIGNS)
        stiffness = stiffness + np.eye(6) * (np.einsum("eii->ei", stiffness) == 0)[:, None]
        ends = np.zeros((len(elements), 12, 2))
        ends[:, _BASIC, 0] = np.linalg.solve(stiffness, forces[..., None])[..., 0] * _SIGNS
        if corotated:
            ends[:, _BASIC, 1] = corotated.rigid * _SIGNS
        else:
            ends[..., 1] = local
        both = theory.along(ends, [self._path.at(state.factor)] * 2, stations(theory.terms))
        values = np.concatenate([both[:6, 1:], both[6:, :1]])
        along = theory.spans.starts + (theory.spans.ends - theory.spans.starts) * stations(theory.terms)[:, None]
        if corotated:
            self._turn_span_loads(values[6:9, 0], corotated, turned)
            bows = values[6] * ~(elements.is_truss | elements.is_linear)[cells]
            values[11] += bows * values[1]
            values[10] -= bows * values[2]
            values[0] += along * elements.length[cells]
            values[:3] = np.einsum("imsp,pij->jmsp", values[:3], corotated.frames()[cells])
            values[0] -= along * elements.length[cells]
            values[:6] += np.c_[local[:, :4], -corotated.angles[:, 1], corotated.angles[:, 0]][cells].T[:, None, None]
        movements = None
        if turned:
            pieces, movements = np.flatnonzero(np.isin(cells, turned.cells)), values[:6].copy()
            movements[:, 0, :, pieces] = turned.whole_movements(
                values[:6, 0][..., pieces].transpose(1, 2, 0),
                np.searchsorted(turned.cells, cells[pieces]),
                along[:, pieces],
            ).transpose(1, 2, 0)
        fields = one_state(theory.named_fields(values, movements), 0)
        if all(group.members.section.is_linear for group in self._groups):
            return fields
        if "Mz" in fields:
            for name in ("sxx", *STRESS_RISES):
                fields.pop(name, None)  # the stress is no longer plane over a section
            curvatures = [self._curvature(group.deformation) for group in history.groups]
            fields["curvature"] = self._at_stations(curvatures)
        return fields | {"plastic_strain": self._at_stations(history.plastic)}

    def _turn_span_loads(self, forces: Array, corotated: Corotated, turned: Turned | None) -> None:
        """N, Vy and Vz, as (3, station, piece), vary along a beam by its loads, which keep their direction."""
        elements, cells = self._theory.elements, self._theory.spans.cells
        back = corotated.frames()
        if turned:
            axes = np.eye(3) if elements.to_principal is None else elements.to_principal[turned.cells, :3, :3]
            back[turned.cells] = axes @ (axes @ turned.frames.turned).swapaxes(1, 2)
        back[elements.is_truss] = np.eye(3)
        varying = forces - self._means(forces)[:, None, cells]
        forces += np.einsum("pij,jsp->isp", back[cells] - np.eye(3), varying)

    def _curvature(self, deformation: Array) -> Array:
        """In the plane of the section's depth, with the sign of its moment: Mz in 2D, and My in 3D."""
        planes = deformation.shape[2] - 1
        if not planes:  # a truss member
            return np.zeros(deformation.shape[:2])
        return TURN_SIGNS[planes - 1] * deformation[..., -1]

    @cached_property
    def _to_stations(self) -> Sparse:
        """Straight lines between the sections' values, which follow each other by group."""
        spans, columns = self._theory.spans, []
        along = self._theory.in_members(stations(self._theory.terms)).T
        for group in self._groups:
            pieces = np.flatnonzero(np.isin(spans.cells, group.cells))
            count = len(group.places)
            hats = np.stack([np.interp(along[:, pieces], group.places, row) for row in np.eye(count)], -1)
            rows = np.arange(along.size).reshape(along.shape)[:, pieces, None]
            sections = np.searchsorted(group.cells, spans.cells[pieces])[:, None] * count + np.arange(count)
            places = tuple(np.ravel(index) for index in np.broadcast_arrays(rows, sections))
            columns.append(sparse.csr_array((hats.ravel(), places), shape=(along.size, len(group.cells) * count)))
        return sparse.hstack(columns, format="csr")

    def _at_stations(self, values: list[Array]) -> Array:
        return self._to_stations @ np.concatenate([of_group.ravel() for of_group in values])
