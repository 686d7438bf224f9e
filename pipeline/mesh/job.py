"""What gmsh's child process is asked to do."""

from dataclasses import dataclass, field

CELLS_PER_CUBE = {1: 1.0, 2: 2.3, 3: 4.7}  # the simplices that gmsh puts in a cube of the element size


@dataclass
class Job:
    file: str
    kind: str  # script, shape or mesh
    dim: int | None = None
    parameters: dict[str, float] = field(default_factory=dict)
    order: int = 1
    size: float | None = None
    divisions: int | None = None
    default_divisions: int = 0  # of a straight member, where the case gives neither size nor divisions
    quads: bool = False
    refine: int = 0
    size_field: str | None = None
    step_unit: str | None = None
    most_cells: float = 0
    threads: int = 1
