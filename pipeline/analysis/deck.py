"""The chain of members that a moving load travels along, and the sections at which its effects are found."""

import numpy as np

from pipeline.arrays import Array, in_a_row
from pipeline.errors import coordinates
from pipeline.mesh.lines import equal_parts
from pipeline.model.model import Model
from pipeline.parts.members.frame import Frame
from pipeline.parts.members.spans import Sections
from pipeline.runtime.notices import warn

_SECTIONS = 480  # along the whole deck
_MOST_IN_A_SPAN = 64  # the peak of a moment between two sections is then within 1/64² of theirs


class Deck:
    """It starts at the end with the least x, then y, then z."""

    def __init__(self, model: Model) -> None:
        options = model.case.analysis.moving
        assert options
        if not model.each(Frame):
            raise options.error("a moving load travels along members, and the model has none. Add a region of them.")
        self._model, self._options, (self.frame,) = model, options, model.each(Frame)
        self.cells, self.is_reversed, self.nodes = self._chain(
            self.frame.lines.places.group_cells(options.on, options, "`on`")
        )
        self.distances = np.r_[0, np.cumsum(self.frame.elements.length[self.cells])]  # of its nodes

    def _chain(self, cells: Array) -> tuple[Array, Array, Array]:
        points, lines = self.frame.lines.mesh.points[:, : self._model.space], self.frame.elements.nodes
        at_node: dict[int, list[int]] = {}
        for cell in cells.tolist():
            for node in lines[cell].tolist():
                at_node.setdefault(node, []).append(cell)
        if forks := [node for node, meeting in at_node.items() if len(meeting) > 2]:
            raise self._options.error(
                f"its path branches at {coordinates(points[forks[0]])}. Name one chain of members in `on`."
            )
        rounded = (points / self._model.mesh.size).round(6)
        ends = sorted((node for node, meeting in at_node.items() if len(meeting) == 1), key=lambda n: tuple(rounded[n]))
        if not ends:
            raise self._options.error("its path is a ring, with no end to run on at. Leave one member out of `on`.")
        chain, nodes = list[int](), ends[:1]
        while onward := [cell for cell in at_node[nodes[-1]] if cell not in chain[-1:]]:
            chain.append(onward[0])
            nodes.append(int(lines[onward[0]].sum()) - nodes[-1])
        if len(chain) < len(cells):
            raise self._options.error(
                f"its path is broken at {coordinates(points[nodes[-1]])}. Add the missing members to `on`, or join "
                "them at a common point."
            )
        return np.array(chain), lines[chain, 0] != nodes[:-1], np.array(nodes)

    def spans(self) -> Array:
        """The distances at which a support, a tie or another member meets the deck, and its ends."""
        model, frame = self._model, self.frame
        held = [model.supports.nodes(name) for name in model.supports.named]
        held += [model.places.nodes(tie, "a tie") for tie in model.case.ties]
        in_model = model.layout.node_numbers(frame.lines)[self.nodes]
        is_end = np.isin(in_model, in_a_row(held))
        is_end |= np.bincount(frame.elements.nodes.ravel())[self.nodes] != 2
        is_end[[0, -1]] = True
        return self.distances[is_end]

    def sections(self) -> Sections:
        """Close along the deck, and a few on every other beam."""
        elements, spans = self.frame.elements, self.spans()
        in_a_span = int(np.clip(_SECTIONS // (len(spans) - 1), 4, _MOST_IN_A_SPAN)) // 2 * 2
        if in_a_span < 10 and not elements.is_truss[self.cells].all():
            warn(
                f"{self._options.label}: each of its {len(spans) - 1} spans has only {in_a_span} sections, so a moment "
                f"between them may be {1 / in_a_span**2:.0%} higher. Put probes where it matters."
            )
        lengths = np.diff(spans)[np.searchsorted(spans, self.distances[:-1], "right") - 1]
        on_a_bed = 0.3 / (elements.bed / elements.weakest)[self.cells].clip(1e-300) ** 0.25
        counts = np.full(len(elements), int(np.clip(2000 // len(elements), 1, 8)))
        counts[self.cells] = np.ceil(elements.length[self.cells] / np.minimum(lengths / in_a_span, on_a_bed) - 0.1)
        return equal_parts(np.where(elements.is_truss, 1, counts.clip(1)))
