"""A ground acceleration in the case's units."""

from typing import NamedTuple

import numpy as np

from pipeline.arrays import Array
from pipeline.case.analyses import Ground
from pipeline.case.records import read_record
from pipeline.case.table import Table
from pipeline.notices import warn
from pipeline.physics.model import Model


class Shaking(NamedTuple):
    times: Array
    accelerations: Array

    def at(self, time: float) -> float:
        if time > self.times[-1] * (1 + 1e-12) or time < self.times[0]:
            return 0.0
        return float(np.interp(time, self.times, self.accelerations))


def read_ground(ground: Ground) -> Shaking:
    record = read_record(ground.file, ground.dt)
    if ground.scale is None and record.is_in_g:
        warn(f'{ground.file.name} says that it is in g, but `ground` has no `scale`. Add scale = "1 g".')
    return Shaking(record.times, record.values * (1.0 if ground.scale is None else ground.scale))


def ground_movement(model: Model, direction: list[float] | None, table: Table) -> Array:
    """The unknowns when the whole model moves one unit with the ground."""
    along = model.places.vector(direction, table, "direction") if direction else np.eye(3)[0]
    for axis, share in zip("xyz", along, strict=True):
        if share and f"f{axis}" not in model.free_resultants:
            raise table.error("an axisymmetric model can be shaken only along its axis. Set direction = [0, 1].")
    return model.translation(along)
