"""Where the parts of a structure share nodes, and less passes between them than an engineer would expect."""

import numpy as np

from pipeline.arrays import Array
from pipeline.errors import coordinates
from pipeline.model.model import Model
from pipeline.parts.continuum.solid import Solid
from pipeline.parts.members.frame import Frame
from pipeline.parts.part import Body
from pipeline.parts.shells.shell import Shell
from pipeline.runtime.notices import warn

_IN_THE_PLANE = np.sin(np.radians(30))


def _nodes_in(model: Model, body: Body, other: Body) -> Array:
    """For each node of one body, the other's number for it, or -1."""
    numbers = np.full(len(model.mesh.points), -1)
    numbers[model.layout.nodes(other.domain)] = np.arange(len(other.domain.mesh.points))
    return numbers[model.layout.nodes(body.domain)]


def _is_spread(model: Model, body: Body) -> Array:
    """Marks the nodes that a tie joins to others."""
    is_tied = np.zeros(len(model.mesh.points), dtype=bool)
    for tie in model.case.ties:
        # A bond spreads what ends on its face, and nothing else that ends there.
        groups = [tie.on_groups(name) for name in tie.on] if tie.bond else [tie]
        is_tied[min((model.places.nodes(group, "a tie") for group in groups), key=len)] = True
    return is_tied[model.layout.nodes(body.domain)]


def member_ends(model: Model, body: Body) -> tuple[Array, Array, Array]:
    """Where members leave a shell or a solid at a single node: its nodes, and the members' elements and ends."""
    frames = model.each(Frame)
    if not frames:
        return np.zeros(0, int), np.zeros(0, int), np.zeros(0, int)
    touched = _nodes_in(model, frames[0], body)[frames[0].elements.nodes]
    elements, ends = np.nonzero((touched >= 0) & (touched[:, ::-1] < 0))
    is_bare = ~_is_spread(model, body)[touched[elements, ends]]
    return touched[elements, ends][is_bare], elements[is_bare], ends[is_bare]


def warn_of_junctions(model: Model) -> None:
    for frame in model.each(Frame):
        for body in model.bodies[1:]:
            _warn_of_member_ends(model, frame, body)
    for shell in model.each(Shell):
        for solid in model.each(Solid):
            _warn_of_hinged_edges(model, shell, solid)


def _warn_of_member_ends(model: Model, frame: Frame, body: Body) -> None:
    nodes, elements, ends = member_ends(model, body)
    touched = _nodes_in(model, frame, body)[frame.elements.nodes]
    is_pinned = frame.elements.is_truss[elements] | frame.elements.released.reshape(-1, 2, 6)[elements, ends, 4:].all(1)
    is_anchored = np.isin(nodes, touched[(touched >= 0).all(axis=1)])  # another element runs on along the body
    is_doubtful = ~is_pinned & ~is_anchored
    if isinstance(body, Shell):
        normals = np.zeros((len(body.cells.mesh.points), 3))
        normals[body.view.nodes] = body.view.axes[:, 2]
        is_folded = np.zeros(len(normals), dtype=bool)
        is_folded[body.view.nodes[np.abs(np.sum(normals[body.view.nodes] * body.view.axes[:, 2], axis=1)) < 0.9]] = True
        along = np.abs(np.sum(normals[nodes] * frame.elements.axes[elements, 0], axis=1)) < _IN_THE_PLANE
        is_doubtful &= along & ~is_folded[nodes]
        what = "in a shell's plane at a single node, which carries no moment in that plane"
        cure = "Let the member run on along the shell for a cell or more, or glue it to the edge with bond = true"
    else:
        for shell in model.each(Shell):
            is_doubtful &= _nodes_in(model, body, shell)[nodes] < 0
        what = "on a single node of a solid, which carries no moment, so that it is pinned there"
        cure = "Glue it to the face with [[ties]] bond = true"
    if is_doubtful.any():
        place = coordinates(body.domain.mesh.points[nodes[is_doubtful.argmax()]])
        warn(
            f"{np.count_nonzero(is_doubtful)} member(s) end {what}; the first at {place}. {cure}. "
            "If a pin is meant, say so with [[hinges]]."
        )


def _warn_of_hinged_edges(model: Model, shell: Shell, solid: Solid) -> None:
    is_shared = _nodes_in(model, shell, solid) >= 0
    is_hinged = is_shared & ~_is_spread(model, shell)
    for _, nodes, _ in shell.cells.mesh.select(2):  # a cell that lies on the solid holds those beside it
        is_hinged[nodes[is_shared[nodes].all(axis=1)]] = False
    if is_hinged.any():
        place = coordinates(shell.cells.mesh.points[is_hinged.argmax()])
        warn(
            f"a shell meets a solid along a line of nodes, the first at {place}, and is hinged there, since a solid's "
            "nodes do not turn. To clamp it, glue its edge to the face with [[ties]] bond = true."
        )
