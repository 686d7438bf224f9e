"""What elastic bodies, bars and scalar fields share: zones, integration over places, and recovery."""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from functools import cache, cached_property, partial
from typing import Any

import numpy as np
from scipy import sparse

from pipeline.arrays import Array, Sparse
from pipeline.case.actions import Load
from pipeline.case.expression import Expression
from pipeline.case.properties import Region
from pipeline.case.schema import Case
from pipeline.case.table import Place, Table
from pipeline.fem.assembly import Term, assemble_matrix, assemble_vector
from pipeline.fem.constraints import selection
from pipeline.fem.element import Element
from pipeline.fem.library import LINE_ELEMENTS
from pipeline.fem.mapping import Batch, Points, split_affine
from pipeline.fem.patch import Patch, cell_patch, facet_patch, node_patch, point_patch
from pipeline.fem.quadrature import Rule, gauss
from pipeline.fem.recovery import Evaluate, Recovery
from pipeline.fem.space import corner_interpolation, line_space, nodal_space
from pipeline.linalg.direct import Cholesky
from pipeline.linalg.hints import Hints
from pipeline.linalg.solver import MULTIGRID_FROM, load_multigrid
from pipeline.mesh.locate import Hit
from pipeline.mesh.mesh import Mesh
from pipeline.mesh.places import Selection
from pipeline.notices import warn
from pipeline.physics.continuum import accuracy, singularities
from pipeline.physics.model import Kinematics, Loading, Mark, Model
from pipeline.solution.estimate import Estimate
from pipeline.solution.fields import Fields
from pipeline.solution.views import CurveView, NodeView, View, stations
from pipeline.threads import meanwhile, spread

Density = tuple[str, Patch, Array]  # the load's key, where it acts, and its value as (component, point, cell)


@cache
def _station_rule(count: int) -> Rule:
    return Rule(2 * stations(count)[:, None] - 1, np.zeros(count))


class Continuum(Model):
    """A zone is the part of a region that has the same temperature loads: stress may jump between zones."""

    flux_names: tuple[str, ...]

    def __init__(self, case: Case, mesh: Mesh) -> None:
        super().__init__(case, mesh)
        self.cell_zones, self.zone_regions, self.zone_loads = self._zones()
        whole = len(self.zone_regions) == 1
        chunks = [
            batch
            for zone in range(len(self.zone_regions))
            for batch in mesh.batches(mesh.dim, None if whole else np.flatnonzero(self.cell_zones == zone), zone)
        ]
        batches = [batch for parts in spread(split_affine, chunks) for batch in parts]
        if case.mesh.element:
            self.function_space = line_space(batches, mesh.points, LINE_ELEMENTS[case.mesh.element], self._kinks())
        else:
            self.function_space = nodal_space(batches, mesh.points)
        self.batches = self.function_space.batches
        self.positions, self.constant = self.function_space.positions, self.function_space.constant
        self.order = self.batches[0].element.order
        self.may_hide_zero_modes = any(region.integration == "reduced" for region in self.regions)
        self._patches: dict[tuple[Any, ...], list[Patch]] = {}

    def prepare(self) -> None:
        if self.size >= MULTIGRID_FROM.get(self.mesh.dim, np.inf) and self.case.solver.method in ("auto", "multigrid"):
            with meanwhile(lambda: (self.mesh.facets.is_boundary, self.function_space.corners, self.cell_places)):
                load_multigrid()

    @abstractmethod
    def cell_stiffness(self, batch: Batch) -> Array:
        """(cell, function, function, component, component)"""

    @abstractmethod
    def flux(self, points: Points, u: Array, loadings: Sequence[Loading]) -> Array:
        """Stress or flux as (state, component, point, cell), from unknowns as (state, component, node)."""

    @abstractmethod
    def complementary(self, points: Points, flux: Array) -> Array:
        """σ : C⁻¹ : σ at each point, from (component, point, cell)."""

    @abstractmethod
    def inertia(self, region: Region, position: Array) -> Array | float:
        """Mass or capacity per volume."""

    @abstractmethod
    def densities(self, load: Load, time: float) -> Iterator[Density]: ...

    def width(self, zone: int, position: Callable[[], Array]) -> Array | float:
        """What turns the mesh's measure into a volume: a thickness, a circumference or a section's area."""
        return 1.0

    def _zones(self) -> tuple[Array, list[Region], list[set[int]]]:
        labels, heated = self.cell_regions, {}
        for load in self.case.loads:
            if load.temperature is not None:
                heated[id(load)] = inside = np.zeros(len(labels), dtype=bool)
                inside[self.places.cells(load, "`temperature`")] = True
                labels = np.unique(2 * labels + inside, return_inverse=True)[1]
        used = np.flatnonzero(np.bincount(labels))
        zones = np.searchsorted(used, labels).astype(np.int32) if len(used) > 1 else np.zeros_like(self.cell_regions)
        firsts = [int(np.argmax(labels == label)) for label in used]
        loads = [{key for key, inside in heated.items() if inside[cell]} for cell in firsts]
        return zones, [self.regions[self.cell_regions[cell]] for cell in firsts], loads

    def _kinks(self) -> Array:
        """The nodes of a line where a point force, a mass or a support makes the slope jump."""
        kinks = np.zeros(len(self.mesh.points), dtype=bool)
        pointed = [load for load in self.case.loads if load.given("force", "total_force", "flux", "convection")]
        for place in [*self.case.supports, *self.case.masses, *self.case.ties, *pointed]:
            if place.at is not None:
                kinks |= np.abs(self.mesh.points[:, 0] - place.at[0]) < 1e-6 * self.mesh.size
            elif place.has_place:
                parts = self.places.select(place, [0, 1], "this")
                kinks[[node for part in parts if part.dim == 0 for node in part.items]] = True
        return kinks

    def rule(self, batch: Batch) -> Rule:
        """The stiffness's quadrature. Reduced has one point fewer along each axis than full."""
        shape, order = batch.geometry.shape, batch.element.order
        if self.zone_regions[batch.zone].integration == "reduced":
            return gauss(shape, 2 * order - 2)
        if shape.dim == 1:
            return gauss(shape, 2 * order + 4)
        return gauss(shape, max(2 * order, 3 * order - 3) if shape.dim == 3 and shape.is_simplex else 2 * order)

    def boundary_terms(self) -> list[Term]:
        return self.supports.spring_terms

    def stiffness(self, share: tuple[int, int] = (0, 1)) -> Sparse:
        """`share` is (i, n): only the i-th of n parts of the cells, with the boundary terms in the first."""
        index, count = share
        batches = self.batches
        if count > 1:
            # Cells are numbered along a space-filling curve by their lowest node, so ranges are compact.
            low, high = (len(self.mesh.points) * part // count for part in (index, index + 1))
            owned = [(low <= (first := batch.nodes.min(axis=1))) & (first < high) for batch in batches]
            batches = [batch.take(own) for batch, own in zip(batches, owned, strict=True) if own.any()]
        terms = [Term(batch.dofs, partial(self.cell_stiffness, batch)) for batch in batches]
        return assemble_matrix(terms + (self.boundary_terms() if index == 0 else []), len(self.positions), self.block)

    def _cell_mass(self, batch: Batch, lump: bool) -> Array:
        patch = self.widened(cell_patch(batch, self._degree(batch)))
        density = self.inertia(self.zone_regions[batch.zone], patch.position) * np.ones((1, 1, 1, 1))
        return self.mass_term(patch, density, lump).matrices()

    def element_matrix(self, cell: int, kind: str) -> tuple[Array, Array]:
        batch = self.cell_batch(cell)
        unknowns = (batch.dofs[0, :, None] * self.block + np.arange(self.block)).ravel()
        if kind == "stiffness":
            blocks = self.cell_stiffness(batch)
        else:
            blocks = self._cell_mass(batch, kind == "lumped") * np.eye(self.block)
        return unknowns, blocks[0].swapaxes(1, 2).reshape(len(unknowns), -1)

    def mass(self, lump: bool) -> Sparse:
        terms = [Term(batch.dofs, partial(self._cell_mass, batch, lump)) for batch in self.batches]
        scalar = assemble_matrix(terms, len(self.positions), 1).tocsr()
        scalar.eliminate_zeros()
        matrix = sparse.kron(scalar, sparse.eye_array(self.block), format="csr")
        return matrix + self.extra_mass(lump) if self.case.masses else matrix

    def _degree(self, batch: Batch) -> int:
        """Exact for the mass of straight cells and for loads up to the second degree."""
        if self.mesh.dim == 1:
            return 2 * self.order + 4
        return 2 * self.order + (self.order == 1 or not batch.affine)

    def widened(self, patch: Patch) -> Patch:
        return patch.weighted(self.width(patch.zone, lambda: patch.position))

    def batches_in(self, cells: Array) -> Iterator[Batch]:
        indices, rows = self.cell_places[:, cells]
        for index in np.flatnonzero(np.bincount(indices)):
            yield self.batches[index].take(np.sort(rows[indices == index]))

    @cached_property
    def cell_places(self) -> Array:
        """(2, cell): each cell's batch, and its row there."""
        places = np.empty((2, len(self.cell_zones)), dtype=np.int32)
        for index, batch in enumerate(self.batches):
            places[0, batch.cells], places[1, batch.cells] = index, np.arange(len(batch))
        return places

    def cell_batch(self, cell: int) -> Batch:
        index, row = self.cell_places[:, cell]
        return self.batches[index].take(slice(row, row + 1))

    @cached_property
    def boundary(self) -> list[tuple[Element, int, Array, Array]]:
        """The outer facets, as `Facets.split` gives them."""
        return list(self.mesh.facets.split(np.flatnonzero(self.mesh.facets.is_boundary)))

    def facet_patches(self, facets: Array) -> Iterator[Patch]:
        table = self.mesh.facets
        for _, local, own, _ in table.split(facets):
            for batch in self.batches_in(table.cell[own]):
                yield facet_patch(batch, local, 2 * self.order + 4)

    def patches(self, selection: Selection) -> list[Patch]:
        """With the mesh's own measure: `widened` makes areas and volumes of it."""
        dim, items = selection
        if dim == self.mesh.dim:
            return list(spread(lambda batch: cell_patch(batch, self._degree(batch)), self.batches_in(items)))
        if dim == 0:
            return [node_patch(self.mesh.coordinates[: self.space], items)]
        if dim == self.mesh.dim - 1:
            return list(self.facet_patches(items))
        return [cell_patch(batch, 2 * self.order + 2) for batch in self.mesh.batches(dim, items)]

    def remembered(self, place: Place, use: str, find: Callable[[], list[Patch]]) -> list[Patch]:
        """A load that varies in time is integrated at every step, on the same patches."""
        if not self.case.analysis.transient:
            return find()
        if (id(place), use) not in self._patches:
            self._patches[id(place), use] = find()
        return self._patches[id(place), use]

    def in_volume(self, place: Place, use: str) -> list[Patch]:
        def find() -> list[Patch]:
            cells = Selection(self.mesh.dim, self.places.cells(place, use))
            return [self.widened(patch) for patch in self.patches(cells)]

        return self.remembered(place, use, find)

    def on_faces(self, place: Place, use: str, outer: bool = False) -> list[Patch]:
        """Boundary patches whose weights are areas. `outer` refuses inner facets, which have no normal."""

        def find() -> list[Patch]:
            (dim, items), facets = self.places.select(place, [self.mesh.dim - 1], use)[0], self.mesh.facets
            items = facets.find(items[:, None]) if dim == 0 else items
            if items.min() < 0 or (outer and not facets.is_boundary[items].all()):
                raise place.error(
                    f"{use} needs the model's boundary, but part of this place lies inside the body. "
                    "Narrow the place, or use a `traction` or a `force` there."
                )
            return [self.widened(patch) for patch in self.facet_patches(items)]

        return self.remembered(place, use, find)

    def point_patches(self, place: Place, use: str) -> list[Patch]:
        def find() -> list[Patch]:
            if place.at is None:
                return self.patches(Selection(0, self.places.points(place, use)))
            hit = self.places.locate(place.at, place.on, place)[0]
            return [point_patch(self.cell_batch(hit.cell), hit.reference[None])]

        return self.remembered(place, use, find)

    def spring_patches(self, place: Place) -> tuple[list[Patch], int]:
        top = self.mesh.dim
        parts = self.places.select(place, [*range(top - 1, -1, -1), top], "a spring")
        if len(parts) > 1:
            raise place.error("its groups differ in dimension, and so would the springs' units. Split it.")
        dim, patches = parts[0].dim, self.patches(parts[0])
        if top > 1 and dim >= top - 1:
            return [self.widened(patch) for patch in patches], 3 - top + dim
        return patches, dim

    def centre(self, places: Sequence[Place], nodes: Array) -> Array:
        """The centroid of the facets or edges that the nodes cover, which no grading of the mesh shifts."""
        mesh, marked = self.mesh, np.zeros(len(self.mesh.points), dtype=bool)
        marked[nodes] = True
        candidates = []
        if all(place.on and place.where is None for place in places):
            dims = [*range(mesh.dim - 1, -1, -1), mesh.dim]
            candidates = [part for place in places for part in self.places.select(place, dims, "a support")]
        elif mesh.dim > 1:
            candidates = [Selection(mesh.dim - 1, mesh.facets.within(marked, np.flatnonzero(mesh.facets.is_boundary)))]
        top = max((part.dim for part in candidates if len(part.items)), default=0)
        if top == 0:
            return super().centre(places, nodes)
        patches = self.patches(Selection(top, np.unique(np.concatenate([c.items for c in candidates if c.dim == top]))))
        moments = sum(np.einsum("iqc,qc->i", patch.position, patch.weights) for patch in patches)
        return np.r_[moments / sum(patch.weights.sum() for patch in patches), mesh.points[0, self.space :]]

    def load_force(self, load: Load, time: float) -> Array:
        parts, marks = [], []
        for key, patch, density in self.densities(load, time):
            parts.append((patch.dofs, patch.vectors(density)))
            if id(load) not in self.marks:
                step = max(patch.weights.size // 400, 1)
                values = np.broadcast_to(density, (len(density), *patch.weights.shape))
                marks.append(Mark(key, *(a.reshape(len(a), -1)[:, ::step].T.copy() for a in (patch.position, values))))
        self.marks.setdefault(id(load), marks)
        return assemble_vector(parts, len(self.positions), self.block)

    def interpolate(self, fields: dict[str, Expression]) -> Array:
        if not self.case.mesh.element or not fields:
            return super().interpolate(fields)
        # Slopes and means are no values at points, so the field is projected instead.
        patches = [cell_patch(batch, self._degree(batch)) for batch in self.batches]
        terms = [self.mass_term(patch, np.ones((1, 1, 1, 1)), lump=False) for patch in patches]
        loads = [(patch.dofs, patch.vectors(fields[self.names[0]](patch.position)[None])) for patch in patches]
        count = len(self.positions)
        return Cholesky(assemble_matrix(terms, count, 1)).solve(assemble_vector(loads, count, 1))

    def by_node(self, u: Array) -> Array:
        """From (state, unknown) to (state, component, node)."""
        return np.ascontiguousarray(u.reshape(len(u), -1, self.block).swapaxes(1, 2))

    @cached_property
    def node_view(self) -> NodeView:
        return NodeView(self.mesh, self.cell_zones)

    @cached_property
    def slots(self) -> list[Array]:
        return [self.node_view.slots(batch.nodes, batch.cells) for batch in self.batches]

    @cached_property
    def recovery(self) -> Recovery:
        view, facets = self.node_view, self.mesh.facets
        edge = facets.is_boundary.copy()
        if view.is_split:
            edge[facets.pairs[:, np.not_equal(*self.cell_zones[facets.cell[facets.pairs]])]] = True
        rim = np.zeros(len(self.mesh.points), dtype=bool)
        rim[facets.nodes_of(np.flatnonzero(edge))] = True
        if not view.is_split:
            axes = self.mesh.coordinates[: self.space]
            return Recovery(self.batches, self.slots, axes, rim, self.function_space.corners)
        cells = [(batch.geometry, slots) for batch, slots in zip(self.batches, self.slots, strict=True)]
        axes = self.mesh.coordinates[: self.space].take(view.nodes, axis=1)
        return Recovery(self.batches, self.slots, axes, rim[view.nodes], corner_interpolation(cells, len(view.nodes)))

    @cached_property
    def view(self) -> View:  # type: ignore[override]
        if self.mesh.dim > 1:
            return self.node_view
        count, cells = self.order + 6, len(self.cell_zones)  # room for a section or a coefficient that varies
        points = np.tile(self.mesh.points[0], (count * cells, 1))
        points[:, 0] = self._along_lines(count, lambda at: at.position)[0]
        return CurveView(points, count, np.arange(cells), np.repeat([[0.0], [1.0]], cells, axis=1), self.cell_zones)

    def _along_lines(self, count: int, evaluate: Evaluate) -> Array:
        parts = [evaluate(batch.at(_station_rule(count))) for batch in self.batches]
        values = np.empty((len(parts[0]), count, len(self.cell_zones)))
        for batch, part in zip(self.batches, parts, strict=True):
            values[..., batch.cells] = part
        return values.reshape(len(values), -1)

    def on_view(self, evaluate: Evaluate) -> Array:
        """(component, point): recovered in 2D and 3D; along a line, each cell's own values, jumps and all."""
        if isinstance(self.view, CurveView):
            return self._along_lines(self.view.count, evaluate)
        return self.recovery(evaluate, self.rule)

    def shape_fields(self, u: Array) -> Fields:
        nodal = self.by_node(u)
        if isinstance(self.view, CurveView):
            return {self.names[0]: self.on_view(lambda at: at.value(at.batch.gather(nodal[:, 0])))}
        values = nodal.take(self.view.nodes, axis=2) if self.view.is_split else nodal
        return {name: values[:, index] for index, name in enumerate(self.names)}

    def fields(self, u: Array, loadings: Sequence[Loading]) -> Fields:
        nodal = self.by_node(u)

        def evaluate(points: Points) -> Array:
            flux = self.flux(points, nodal, loadings)
            return np.broadcast_to(flux, (*flux.shape[:2], len(points.shapes), len(points.batch))).reshape(
                -1, len(points.shapes), len(points.batch)
            )

        fluxes = self.on_view(evaluate).reshape(len(u), len(self.flux_names), -1)
        return self.shape_fields(u) | {name: fluxes[:, index] for index, name in enumerate(self.flux_names)}

    def choose(self, hits: list[Hit], table: Table) -> Hit:
        zones = self.cell_zones[[hit.cell for hit in hits]]
        if zones.min() < zones.max():
            warn(
                f"{table.label} lies on an interface, where gradients jump; it reads the side of "
                f"{self.zone_regions[zones.min()].label}. Pick a side with {{ at = [...], on = GROUP }}."
            )
        return hits[int(zones.argmin())]

    def estimate_error(self, u: Array, loading: Loading, fields: Fields) -> Estimate:
        nodal = self.by_node(u[None])
        return accuracy.estimate(self, u, lambda points: self.flux(points, nodal, [loading])[0], fields)

    def true_errors(self, u: Array) -> dict[str, float]:
        return accuracy.true_errors(self, self.by_node(u[None]))

    def flag_singularities(self, loading: Loading, entry: dict[str, Any]) -> None:
        if self.mesh.dim > 1:
            singularities.flag_singular_peaks(self, loading, entry)

    def describe(self) -> dict[str, Any]:
        return {"regions": [next(i for i, r in enumerate(self.regions, 1) if r is own) for own in self.zone_regions]}

    def free_modes(self, nodes: Array) -> Array:
        """(unknown, mode): the rigid movements that strain nothing, scaled alike."""
        modes = self.rigid_modes(self.mesh.points[0], nodes)
        scale = [1 / self.mesh.size if name[0] == "m" else 1.0 for name in self.resultants]
        return np.ascontiguousarray((modes.T * scale)[:, [name in self.free_resultants for name in self.resultants]])

    @cached_property
    def hints(self) -> Hints | None:  # type: ignore[override]
        if self.mesh.dim == 1:
            return None
        slow = self.may_hide_zero_modes or self.resists_multigrid
        return Hints(self.mesh.dim, self.block, lambda: self.function_space.corners, self.free_modes, slow)

    resists_multigrid = False

    def kinematics(self) -> Kinematics:
        """Cells that share a facet move as one rigid body; bodies that share only nodes are hinged."""
        bodies = self.mesh.facets.bodies
        count, modes = int(bodies.max()) + 1, len(self.free_resultants)
        owner = np.zeros(len(self.positions), dtype=int)
        shared = [np.zeros((2, 0), dtype=int)]
        for batch in self.batches if count > 1 else ():
            owner[batch.dofs] = bodies[batch.cells, None]
        for batch in self.batches if count > 1 else ():
            rows, columns = np.nonzero(owner[batch.dofs] != bodies[batch.cells, None])
            shared.append(np.array([batch.dofs[rows, columns], bodies[batch.cells[rows]]]))

        def moved(nodes: Array, by: Array) -> Sparse:
            columns = np.repeat(by, self.block)[:, None] * modes + np.arange(modes)
            entries = (self.free_modes(nodes).ravel(), columns.ravel(), np.arange(len(columns) + 1) * modes)
            return sparse.csr_array(entries, shape=(len(columns), count * modes))

        def motions(unknowns: Array) -> Sparse:
            nodes, rows = np.unique(unknowns // self.block, return_inverse=True)
            picked = selection(rows * self.block + unknowns % self.block, len(nodes) * self.block)
            return picked @ moved(nodes, owner[nodes])

        nodes, others = np.unique(np.hstack(shared), axis=1)
        return Kinematics(motions, moved(nodes, owner[nodes]) - moved(nodes, others))
