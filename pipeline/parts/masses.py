"""Mass besides that of the materials: at points, spread, from loads, and along the normal of a wet face."""

from collections.abc import Callable, Iterable, Iterator
from functools import partial

import numpy as np

from pipeline.arrays import Array, Sparse, in_a_row, mask_of
from pipeline.case.actions import Load, Mass
from pipeline.errors import coordinates
from pipeline.fem.patch import Patch
from pipeline.parts.cells import Cells
from pipeline.parts.density import Density, nodal_forces, product_of
from pipeline.parts.domain import Domain
from pipeline.parts.loading import NEGATIVE, loads_as_mass
from pipeline.parts.part import Part
from pipeline.runtime.notices import warn
from pipeline.solution.quantities import DISPLACEMENTS, ROTATIONS

Densities = Callable[[Load, float], Iterable[Density]]


class Masses(Part):
    def __init__(
        self, domain: Domain, weighed: dict[Load, Array] | None = None, densities: Densities | None = None
    ) -> None:
        """`weighed` marks the nodes that each gravity reaches. By default those are the nodes of its cells.

        `densities` gives the loads on a body or a shell. Without it, this has no mass that is spread.
        """
        super().__init__(domain)
        self._densities, self._spread = densities, ["line", "area"]
        if weighed is None:
            weighed = {load: self._reached(load) for load in domain.case.loads if load.gravity}
        self._weighed = {load: self._within_range(load, reached) for load, reached in weighed.items()}
        self.loads = list(weighed)

    def without_areas(self) -> "Masses":
        other = Masses(self.domain, self._weighed, self._densities)
        other._spread.remove("area")
        return other

    def _reached(self, load: Load) -> Array:
        mesh, inside = self.domain.mesh, np.ones(len(self.domain.unknowns.positions), dtype=bool)
        if load.has_place:
            inside[: len(mesh.points)] = False
            inside[mesh.nodes_of(mesh.dim, self.domain.places.cells(load, "`gravity`"))] = True
        return inside

    def _within_range(self, load: Load, reached: Array) -> Array:
        """Of members' nodes."""
        mesh, (first, last) = self.domain.mesh, load.range
        if mesh.dim != 1 or not load.given("range"):
            return reached
        ours = [one for one in self.domain.case.loads if one.gravity and one.number == load.number]  # or its copy
        cells = in_a_row(self.domain.places.cells(one, "`gravity`") for one in ours)
        fractions = mesh.curve_fractions.T[cells]
        is_within = (fractions >= first - 1e-9) & (fractions <= last + 1e-9)
        return reached & mask_of(mesh.blocks[0][1][cells][is_within], len(reached))

    def at_points(self) -> Iterator[tuple[Patch, Array]]:
        """Patches with their mass in each unknown, as (unknown, point, cell)."""
        return ((patch, given.at(patch)) for given in self._given() for patch in given.patches())

    def _given(self) -> Iterator[Density]:
        for mass in self.domain.case.masses:
            if mass.mass is not None or mass.inertia is not None:
                for patch in self.domain.point_patches(mass, "`mass`"):
                    yield Density("mass", patch, partial(self._point_mass, mass))
            if self._densities is None:
                continue
            assert isinstance(self.domain, Cells)  # members carry what is spread along them by themselves
            for key in mass.given(*self._spread):
                for patch in self.domain.mass_patches(mass, key):
                    yield Density(key, patch, partial(self._spread_mass, mass, key), [getattr(mass, key)])

    def _spread_mass(self, mass: Mass, key: str, patch: Patch) -> Array:
        return self._along_all_axes(mass, getattr(mass, key)(patch.position))

    def _along_all_axes(self, mass: Mass, values: Array) -> Array:
        if values.min() < -1e-9 * np.abs(values).max():
            raise mass.error(NEGATIVE if mass.cases else "a mass cannot be negative.")
        return np.isin(self.domain.names, DISPLACEMENTS)[:, None, None] * values

    def _of_loads(self) -> Iterator[tuple[Patch, Array]]:
        """As `at_points` gives them. No gravity weighs these, since they are loads already."""
        if self._densities is None:
            return
        for mass, load, per_force in loads_as_mass(self.domain):
            for density in self._densities(load, 0.0):
                if density.key in ("gravity", "total_moment"):
                    continue
                for patch in density.patches():
                    forces = (density.at(patch) * np.ones_like(patch.weights))[: self.domain.space]
                    yield patch, self._along_all_axes(mass, np.tensordot(per_force[: len(forces)], forces, 1))

    def _point_mass(self, mass: Mass, patch: Patch) -> Array:
        names = self.domain.names
        wanted = ["u" + word[-1] for word in mass.directions or DISPLACEMENTS[: self.domain.space]]
        rotations = [name for name in names if name in ROTATIONS]
        if not set(wanted) <= set(names) or (mass.inertia and len(mass.inertia) not in (1, len(rotations))):
            raise mass.error(f"`directions` and `inertia` must fit the unknowns {' '.join(names)}.")
        values = np.zeros((len(names), *patch.weights.shape))
        if mass.mass is not None:
            values[[names.index(name) for name in wanted]] = mass.mass(patch.position)
        if mass.inertia is not None:
            values[-len(rotations) :] = np.reshape(mass.inertia, (-1, 1, 1))
        if values.min() < 0:
            raise mass.error("a mass cannot be negative.")
        return values

    def _on_faces(self) -> Iterator[tuple[Patch, Array]]:
        """m n nᵀ"""
        for mass in self.domain.case.masses:
            if mass.normal is None:
                continue
            faces = [product_of("normal", face, 0.0, mass.normal) for face in self.domain.on_faces(mass, "`normal`")]
            for patch in (patch for face in faces for patch in face.patches()):
                assert patch.normals is not None
                if (values := mass.normal(patch.position)).min() < 0:
                    raise mass.error("`normal` is negative on part of the place. Bound it with max(..., 0).")
                normals = np.pad(patch.normals, ((0, self.domain.block - len(patch.normals)), (0, 0), (0, 0)))
                yield patch, normals * normals[:, None] * values

    def mass(self, lump: bool) -> Sparse:
        diagonal = np.eye(self.domain.block)[:, :, None, None]
        densities = [
            *((patch, diagonal * values) for patch, values in (*self.at_points(), *self._of_loads())),
            *self._on_faces(),
        ]
        return self.domain.assemble([self.domain.mass_term(patch, density, lump) for patch, density in densities])

    def total_at_points(self) -> float:
        space = self.domain.space
        return sum(
            (values * patch.weights)[:space].max(axis=0).sum()
            for patch, values in (*self.at_points(), *self._of_loads())
        )

    def weights(self, load: Load, time: float) -> Iterator[Density]:
        """Under one of its loads."""
        domain, inside = self.domain, self._weighed[load]

        def weight(mass_on: Callable[[Patch], Array], patch: Patch) -> Array:
            values = mass_on(patch)
            values[domain.space :] = 0
            values[: domain.space] *= domain.places.field(load.gravity or [], load, "gravity", patch.position, time)
            return values * inside[patch.dofs].all(axis=1)

        for mass in self._given():
            if mass.key == "mass":
                self._warn_if_weighed_twice(load, mass.patch)
            typed = [*mass.expressions, *(load.gravity or [])]
            yield Density("gravity", mass.patch, partial(weight, mass.at), typed, time)

    def _warn_if_weighed_twice(self, load: Load, points: Patch) -> None:
        """As where the same gravity is given to two groups, and a mass lies between them."""
        for other in self.loads[: self.loads.index(load)]:
            is_same = [one.text for one in other.gravity or []] == [one.text for one in load.gravity or []]
            in_both = (self._weighed[load] & self._weighed[other])[points.dofs].all(axis=1)
            if is_same and other.case == load.case and other.has_place and load.has_place and in_both.any():
                place = coordinates(points.position[: self.domain.space, 0, in_both.argmax()])
                warn(f"{other.label} and {load.label} both weigh the mass at {place}. Name their groups in one load.")

    def load_force(self, load: Load, time: float) -> Array | None:
        pieces = list(nodal_forces(self.weights(load, time)))
        return self.domain.gather(pieces) if pieces else None
