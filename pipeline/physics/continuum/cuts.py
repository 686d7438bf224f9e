"""The force and moment across a cut, and a gravity structure's checks against sliding and overturning."""

from __future__ import annotations

from typing import Any

import numpy as np

from pipeline.arrays import Array
from pipeline.case.schema import Cut
from pipeline.errors import suggest
from pipeline.fem.element import Element
from pipeline.fem.library import lagrange
from pipeline.fem.quadrature import gauss
from pipeline.fem.shapes import LINE, TRIANGLE, simplices
from pipeline.physics.continuum.base import Continuum
from pipeline.physics.model import RESULTANTS
from pipeline.solution.fields import STRESSES, Fields, as_tensor, stacked

# The edges that a plane crosses in a simplex, by dimension and by how many corners lie before the plane.
_CROSSED = {
    2: {1: [[(0, 1), (0, 2)]], 2: [[(0, 2), (1, 2)]]},
    3: {
        1: [[(0, 1), (0, 2), (0, 3)]],
        2: [[(0, 2), (0, 3), (1, 3)], [(0, 2), (1, 3), (1, 2)]],
        3: [[(0, 3), (1, 3), (2, 3)]],
    },
}


class Section:
    """Forces are those that the part beyond the cut, or the support, exerts on the part before it."""

    def __init__(self, model: Continuum, cut: Cut) -> None:
        self._model, self._cut = model, cut
        self._samples: list[tuple[Array, Array]] = []  # view points and shape functions, as (point, node)
        if cut.support is not None:
            self._points, self._areas, self.normal = self._contact_face(cut.support)
        else:
            if cut.start is not None and model.space != 2:
                raise cut.error("a solid is cut by a plane. Give `at` and `normal`.")
            origin = model.places.point(cut.start or cut.at or [], cut)
            run = model.places.point(cut.end, cut) - origin if cut.end else None
            given = [run[1], -run[0]] if run is not None else cut.normal or []
            self.normal = model.places.vector(given, cut, "the cut's direction")
            self._points, self._areas = self._slice(origin, run)
        self.area = float(self._areas.sum())
        self.centre = model.supports.centres[cut.support] if cut.support else self._areas @ self._points / self.area

    def _contact_face(self, name: str) -> tuple[Array, Array, Array]:
        model, cut = self._model, self._cut
        if name not in model.supports.parts:
            raise cut.error(f'there is no support "{name}". {suggest(name, model.supports.parts)}')
        patches = [
            patch for support, _ in model.supports.parts[name][:1] for patch in model.on_faces(support, "a cut", True)
        ]
        areas = np.concatenate([patch.weights.ravel() for patch in patches])
        normals = np.hstack([np.asarray(patch.normals).reshape(model.space, -1) for patch in patches])
        if np.ptp(normals, axis=1).max() > 1e-6:
            raise cut.error(f'the support "{name}" is not flat. Cut with `from` and `to` instead.')
        self._rim = model.mesh.points[model.supports.nodes(name)]
        return self._rim[:0], areas, np.r_[normals[:, 0], np.zeros(3 - model.space)]

    def _slice(self, origin: Array, run: Array | None) -> tuple[Array, Array]:
        model, dim = self._model, self._model.space
        heights = (model.mesh.points - origin) @ self.normal
        heights[np.abs(heights) < 1e-9 * model.mesh.size] = 0
        face = LINE if dim == 2 else TRIANGLE
        rule = gauss(face, 2 * model.order)
        blend = lagrange(face, 1).values(rule.points)
        points, areas, rim = [np.zeros((0, 3))], [np.zeros(0)], [np.zeros((0, 3))]
        for batch, slots in zip(model.batches, model.slots, strict=True):
            element = batch.geometry
            rows, corners = self._crossings(element, heights[batch.nodes])
            if not len(rows):
                continue
            nodes = model.mesh.points[batch.nodes[rows]]

            def shapes(reference: Array, element: Element = element) -> Array:
                return element.values(reference.reshape(-1, dim)).reshape(*reference.shape[:2], -1)

            if run is not None:  # keep the part between `from` and `to`
                along = (shapes(corners) @ nodes - origin) @ run / (run @ run)
                shares = (along.clip(0, 1) - along[:, :1]) / np.where(
                    np.ptp(along, axis=1), along[:, 1] - along[:, 0], 1
                )[:, None]
                corners = corners[:, :1] + shares.clip(0, 1)[..., None] * (corners[:, 1:] - corners[:, :1])
            ends = shapes(corners) @ nodes
            edges = ends[:, 1:] - ends[:, :1]
            sizes = np.abs(np.cross(edges[:, 0], edges[:, 1] if dim == 3 else [0, 0, 1]) @ self.normal) / (dim - 1)
            values = shapes(blend @ corners)
            points.append(place := (values @ nodes).reshape(-1, 3))
            weights = np.outer(sizes, rule.weights / rule.weights.sum()).ravel()
            areas.append(weights * model.width(batch.zone, lambda place=place: place.T))  # type: ignore[misc]
            rim.append(ends[sizes > 0].reshape(-1, 3))
            self._samples.append((np.repeat(slots[rows], len(blend), axis=0), values.reshape(len(place), -1)))
        self._rim = np.vstack(rim)
        if not len(self._rim):
            raise self._cut.error("it crosses no cell. Move it, or turn it round if it lies on the boundary.")
        return np.vstack(points), np.concatenate(areas)

    def _crossings(self, element: Element, heights: Array) -> tuple[Array, Array]:
        """The cells, and the reference corners (piece, corner, axis) of the flat pieces in them."""
        dim, table = element.shape.dim, simplices(element.shape)
        rows, pieces = [np.zeros(0, int)], [np.zeros((0, dim, dim))]
        near = np.flatnonzero((heights.min(axis=1) < 0) & (heights.max(axis=1) >= 0))
        for simplex in table:
            order = np.argsort(heights[near][:, simplex], axis=1)
            levels, corners = (np.take_along_axis(heights[near][:, simplex], order, 1), element.nodes[simplex][order])
            for count, faces in _CROSSED[dim].items():
                own = (levels < 0).sum(axis=1) == count
                for low, high in (np.transpose(face) for face in faces):
                    shares = levels[own][:, low] / (levels[own][:, low] - levels[own][:, high])
                    pieces.append(
                        corners[own][:, low] + shares[..., None] * (corners[own][:, high] - corners[own][:, low])
                    )
                    rows.append(near[own])
        return np.concatenate(rows), np.vstack(pieces)

    def resultant(self, fields: Fields, reactions: dict[str, dict[str, float]]) -> Array:
        """The six components, with moments about the cut's centre."""
        if self._cut.support is not None:
            return np.array([reactions[self._cut.support].get(name, 0.0) for name in RESULTANTS])
        names = [name for name in STRESSES if name in fields]
        sampled = {
            n: np.concatenate([np.sum(fields[n][slots] * w, axis=1) for slots, w in self._samples]) for n in names
        }
        forces = as_tensor(stacked(sampled, STRESSES)) @ self.normal * self._areas[:, None]
        return np.r_[forces.sum(axis=0), np.cross(self._points - self.centre, forces).sum(axis=0)]

    def report(self, parts: list[Array]) -> dict[str, Any]:
        """`parts` are the resultants of the load cases, with their factors applied."""
        space, cut = self._model.space, self._cut
        force, moment = np.split(np.sum(parts, axis=0), 2)
        normal = float(force @ self.normal)
        shear = force - normal * self.normal
        entry: dict[str, Any] = {
            n: v for n, v in zip(RESULTANTS, [*force, *moment], strict=True) if n in self._model.resultants
        }
        entry |= {"normal": normal, "shear": np.linalg.norm(shear), "area": self.area, "centre": self.centre[:space]}
        if normal >= -1e-3 * np.linalg.norm(force):  # nothing beyond the mesh's error presses the sides together
            return entry | ({} if cut.friction is None else {"sliding_factor": 0.0})
        offset = np.cross(self.normal, moment) / normal
        entry["resultant_at"], compressed = (self.centre + offset)[:space], 1.0
        if space == 2:
            along = np.array([-self.normal[1], self.normal[0], 0])
            low, high = (end((self._rim - self.centre) @ along) for end in (np.min, np.max))
            fraction = (offset @ along - low) / (high - low)
            entry |= {"eccentricity": offset @ along, "resultant_fraction": fraction}
            entry["in_middle_third"] = bool(abs(fraction - 0.5) <= 1 / 6 + 1e-9)
            compressed = float(np.clip(3 * min(fraction, 1 - fraction), 0, 1))  # with no tension across the cut
            forward = shear @ along <= 0  # the loads push the body against what the cut exerts
            toe = (high if forward else low) * along
            tipping = np.array([(part[5] - np.cross(toe, part[:3])[2]) * (1 if forward else -1) for part in parts])
            if cut.friction is not None and len(parts) > 1 and tipping.max() > 0:
                entry["overturning_factor"] = -tipping.clip(max=0).sum() / tipping.clip(0).sum()
        if cut.friction is not None and entry["shear"] > -1e-6 * normal:
            entry["sliding_factor"] = (-cut.friction * normal + cut.cohesion * compressed * self.area) / entry["shear"]
        return entry
