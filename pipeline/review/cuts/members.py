"""A cut through a structure's members, whose section forces are exact."""

from collections.abc import Sequence

import numpy as np

from pipeline.arrays import Array
from pipeline.fem.shapes import QUAD
from pipeline.mesh.locate import Hit
from pipeline.mesh.places import AT_A_POINT
from pipeline.model.model import Equilibrium
from pipeline.parts.loading import Loading
from pipeline.parts.members.frame import Frame
from pipeline.review.cuts.face import Face, Resultants
from pipeline.review.cuts.slicing import Plane
from pipeline.solution.fields import Fields, sample, stacked
from pipeline.solution.quantities import SECTION_FORCES


class CutThroughMembers:
    severs = True

    def __init__(self, frame: Frame, plane: Plane, cells: Array) -> None:
        self._frame, elements = frame, frame.elements
        heights = _heights(frame, plane)[cells]
        along = heights[:, 0] / (heights[:, 0] - heights[:, 1])
        # A point load on the cut counts as acting beyond it.
        nudged = (along + 1e-8 * np.sign(heights[:, 0] - heights[:, 1])).clip(0, 1)
        hits = list(map(Hit.along, cells, nudged))
        self._sampler, self._axes = frame.view.sampler(hits), elements.axes[cells]
        self._signs = np.sign(heights[:, 1] - heights[:, 0])  # section forces act on the part towards the start
        self._points = elements.start[cells] + along[:, None] * elements.span[cells]
        self._points += np.einsum("ca,cai->ci", elements.offsets[cells], self._axes)
        reaches = np.array([elements.sections[zone].reach for zone in elements.zones[cells]])
        corners = self._points[:, None] + (QUAD.corners * reaches[:, None]) @ self._axes[:, 1:]
        cosines = self._axes[:, 0] @ plane.normal
        corners -= ((corners - plane.origin) @ plane.normal / cosines[:, None])[..., None] * self._axes[:, None, 0]
        self.face = Face.of_quadrilaterals(plane.normal, corners, elements.area[cells] / np.abs(cosines))

    def resultants(self, solved: Equilibrium, loadings: Sequence[Loading], fields: Fields, centre: Array) -> Resultants:
        local = stacked(sample(self._sampler, fields), SECTION_FORCES).reshape(len(loadings), -1, 2, 3)
        forces = (local @ self._axes).reshape(len(loadings), -1, 6) * self._signs[:, None]
        return Resultants.of(forces, self._points, centre)

    def doubt(self, u: Array, loading: Loading, fields: Fields) -> float:
        return 0.0


def _heights(frame: Frame, plane: Plane) -> Array:
    """(element, end)"""
    return plane.heights(frame.lines.mesh)[frame.elements.nodes]


def crossed_members(frame: Frame, plane: Plane) -> Array:
    heights = _heights(frame, plane)
    cells = np.flatnonzero((heights.min(axis=1) < 0) & (heights.max(axis=1) >= 0))
    if plane.run is None:
        return cells
    shares = heights[cells, 0] / (heights[cells, 0] - heights[cells, 1])
    points = frame.elements.start[cells] + shares[:, None] * frame.elements.span[cells]
    return cells[np.abs((points - plane.origin) @ plane.run / (plane.run @ plane.run) - 0.5) <= 0.5 + AT_A_POINT]
