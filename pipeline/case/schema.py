"""The case file as a whole, and its smaller tables."""

from copy import deepcopy
from functools import cached_property
from itertools import pairwise
from pathlib import Path
from typing import Annotated, Any, Literal, Self

from pydantic import PrivateAttr, model_validator

from pipeline.case import values as v
from pipeline.case.actions import DEFAULT_CASE, Hinge, Load, Mass, Support, Tie
from pipeline.case.analyses import Analyses
from pipeline.case.couplings import Contact, FieldSource
from pipeline.case.expression import Sampler
from pipeline.case.kinds import KINDS, Kind
from pipeline.case.properties import Material, Region, Section
from pipeline.case.table import Place, Table, key, required
from pipeline.errors import InputError

CASE_FORMAT = 1


class Units(Table):
    """The units of bare numbers, coordinates and results. Time is in seconds."""

    length: str = key("The unit of length.", "m")
    force: str = key("The unit of force.", "N")


class MeshOptions(Table):
    """Where the mesh comes from."""

    file: v.File = required("A `.geo` script, a STEP, IGES or BREP shape, or a mesh; relative to the case.")
    order: v.Count | None = key("The cells' order: 2 for a script, and a mesh file's own, if not given.")
    size: v.Length | None = key("The largest element.")
    divisions: v.Count | None = key("Equal elements on every curve.")
    quads: bool = key("Recombine triangles into quadrilaterals.", False)
    serendipity: bool = key("Leave out the inner nodes of quadrilaterals, hexahedra and wedges.", False)
    scale: v.Positive = key("Multiplies the file's coordinates, as 0.001 does for millimetres in SI.", 1.0)
    refine: v.Whole = key("How many times every cell is split evenly after meshing.", 0)
    element: str | None = key("A line element for 1D models: `hermite`, `mean`, `curvature` or your own.")
    without: Annotated[list[v.Name], v.LISTED] = key("Groups of cells that this case leaves out.", [])


class Probe(Table):
    """A point where results are reported. It may be written as the point alone."""

    at: v.Point = required("The point.")
    on: Annotated[list[v.Name], v.LISTED] = key("The group whose side of an interface or joint is meant.", [])

    @model_validator(mode="before")
    @classmethod
    def _point_alone(cls, data: Any) -> Any:
        return data if isinstance(data, dict) else {"at": data}

    def as_place(self) -> Place:
        place = Place.model_construct(at=self.at, on=self.on)
        place._label = self.label
        return place


class Line(Table):
    """A straight line along which every static field is sampled, to a table and a plot."""

    start: v.Point = required("Its first point.", alias="from")
    end: v.Point = required("Its last point.", alias="to")
    points: v.Count = key("The number of samples, up to 10,000.", 101)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if not 2 <= self.points <= 10_000 or self.start == self.end:
            raise ValueError("a line needs two different ends and 2 to 10,000 `points`.")
        return self


class Cut(Table):
    """A section through a body, across which the force and the moment are found."""

    start: v.Point | None = key("The first end of a cut in 2D, or on a shell.", alias="from")
    end: v.Point | None = key("Its other end. The part on the left of from-to is the one acted on.", alias="to")
    at: v.Point | None = key("A point of a plane cut through the whole body.")
    normal: v.Direction | None = key("The plane's normal, pointing away from the part that is acted on.")
    support: v.Name | None = key("The name of a support on a flat boundary: the cut is its contact face.")
    friction: v.Ratio | None = key("The coefficient of friction. It asks for the stability checks.")
    cohesion: v.Slope = key("The shear strength at no normal stress, on the compressed part.", 0.0)

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        given = self.given("start", "end", "at", "normal", "support")
        if given not in (["start", "end"], ["at", "normal"], ["support"]):
            raise ValueError("give `from` and `to`, or `at` and `normal`, or `support`.")
        if self.given("cohesion") and self.friction is None:
            raise ValueError("`cohesion` needs `friction`.")
        return self


class StoreyLevels(Table):
    """Where a building's drifts and shears are reported."""

    levels: list[v.Coordinate] = required("The heights of the ground and of each floor, rising: z, or y in 2D.")

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if len(self.levels) < 2 or any(after <= before for before, after in pairwise(self.levels)):
            raise ValueError("`levels` are two or more heights, each above the last.")
        return self


class Exact(Table):
    """The exact solution, which gives the error norms."""

    u: v.SpatialField | None = key("The scalar field, or a bar's displacement.")
    ux: v.SpatialField | None = key("A displacement.")
    uy: v.SpatialField | None = key("A displacement.")
    uz: v.SpatialField | None = key("A displacement.")


class Solver(Table):
    """How linear equations are solved."""

    method: Literal["auto", "direct", "multigrid", "petsc"] = key("The method.", "auto")
    tolerance: v.Positive = key("The relative error in energy norm at which an iteration stops.", 1e-8)

    @model_validator(mode="after")
    def _meaningful(self) -> Self:
        if self.tolerance > 1e-2:
            raise ValueError("a `tolerance` above 0.01 gives no usable answer. The default is 1e-8.")
        return self


class Expectation(Table):
    """A target for `pipeline verify`: |found − value| ≤ atol + rtol |value|."""

    value: Annotated[list[v.Unchecked], v.LISTED] = required("The target, or the start of a list of them.")
    rtol: v.Ratio = key("The relative tolerance.", 0.0)
    atol: v.Unchecked = key("The absolute tolerance.", 0.0)


class Limit(Table):
    """A limit on a result. One on a list, or on a range, holds for all of it."""

    min: v.Measure | None = key("The least value that is allowed.")
    max: v.Measure | None = key("The greatest magnitude that is allowed.")
    title: str = key("What the report calls it.", "")

    @model_validator(mode="before")
    @classmethod
    def _path_in_quotes(cls, data: Any) -> Any:
        if isinstance(data, dict) and any(isinstance(value, dict) for value in data.values()):
            raise ValueError('write the whole path in quotes: "static.default.probes.tip.uy" = { max = "25 mm" }.')
        return data

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if self.min is None and self.max is None:
            raise ValueError("a check needs a `min` or a `max`.")
        if self.max is not None and self.max.value() <= 0:
            raise ValueError("`max` bounds the magnitude, so it must be positive. To bound a sign, use `min`.")
        if self.min is not None and self.max is not None and self.min.value() > self.max.value():
            raise ValueError("`min` is above `max`, so nothing can meet both.")
        return self


class Case(Table):
    """A pipeline case file."""

    format: Literal[1] = key("The version of the case file's format.", CASE_FORMAT)
    title: str = key("The title of pictures and the report.", "")
    source: str = key("Where the targets in `[expect]` come from.", "")
    model: Literal[
        "plane_strain",
        "plane_stress",
        "axisymmetric",
        "solid",
        "bar",
        "truss2d",
        "truss3d",
        "frame2d",
        "frame3d",
        "structure",
        "scalar",
    ] = required("The kind of model.")
    axisymmetric: bool = key(
        "A plane scalar model is the section of a body of revolution, with x as its radius.", False
    )
    units: Units | None = key("The case's units; SI if not given.")
    parameters: dict[str, v.Unchecked] = key("Values for every expression and for the `.geo` script.", {})
    mesh: MeshOptions = required("Where the mesh comes from.")
    materials: dict[str, Material] = key("Materials by name.", {})
    sections: dict[str, Section] = key("Cross-sections by name.", {})
    regions: list[Region] = key("What each cell is made of.", [])
    supports: list[Support] = key("Supports.", [])
    loads: list[Load] = key("Loads.", [])
    masses: list[Mass] = key("Extra masses.", [])
    hinges: list[Hinge] = key("End releases.", [])
    ties: list[Tie] = key("Ties and rigid links.", [])
    contacts: dict[str, Contact] = key("Contacts, by name.", {})
    fields: dict[str, FieldSource] = key("Fields from other cases, by name.", {})
    combinations: dict[str, dict[str, v.Number]] = key("`NAME = { CASE = factor }`.", {})
    probes: dict[str, Probe] = key("Points to report, by name.", {})
    lines: dict[str, Line] = key("Lines to sample, by name.", {})
    cuts: dict[str, Cut] = key("Cuts to find the forces across, by name.", {})
    storeys: StoreyLevels | None = key("The levels of a building.")
    exact: Exact | None = key("The exact solution.")
    analysis: Analyses = key("The analyses.", {}, validate_default=True)
    solver: Solver = key("The linear solver.", {}, validate_default=True)
    checks: dict[str, Limit] = key("Limits on results, by their dotted path in `summary.json`, in quotes.", {})
    expect: dict[str, Expectation] = key("Targets, by their dotted path in `summary.json`.", {})

    _path: Path = PrivateAttr()
    _data: dict[str, Any] = PrivateAttr()
    _is_a_file: bool = PrivateAttr(True)
    _samplers: dict[str, Any] = PrivateAttr()

    @model_validator(mode="after")
    def _bar_may_call_its_displacement_u(self) -> Self:
        if self.model == "bar" and self.exact and self.exact.model_fields_set == {"u"}:
            self.exact = Exact.model_construct(ux=self.exact.u)
        return self

    @model_validator(mode="after")
    def _rotation_is_an_acceleration(self) -> Self:
        for load in self.loads:
            if load.rotation and self.kind.space:
                outward = load.rotation.acceleration(self.kind.space, self.model == "axisymmetric")
                load.gravity = (
                    [a.plus(b) for a, b in zip(outward, load.gravity, strict=False)] if load.gravity else outward
                )
        return self

    def bind_field(self, name: str, sampler: Sampler) -> None:
        """From now on, the expressions that use the field can be evaluated."""
        self._samplers[name] = sampler

    @property
    def samplers(self) -> dict[str, Any]:
        return self._samplers

    def unbound(self) -> Self:
        """A copy that is small enough to send to another process."""
        return deepcopy(self, {id(self._samplers): dict.fromkeys(self._samplers)})

    @property
    def unit_names(self) -> tuple[str, str]:
        """Of length and of force."""
        return (self.units.length, self.units.force) if self.units else ("m", "N")

    @property
    def is_revolved(self) -> bool:
        return self.axisymmetric or self.model == "axisymmetric"

    def is_water(self, region: Region) -> bool:
        return region.material in self.materials and self.materials[region.material].law == "acoustic"

    @property
    def has_water(self) -> bool:
        return any(map(self.is_water, self.regions))

    @property
    def path(self) -> Path:
        return self._path

    @property
    def data(self) -> dict[str, Any]:
        """The file's content as it was typed, with the overrides applied."""
        return self._data

    @property
    def files(self) -> list[Path]:
        """Its own, unless it was given in Python, and those that the solve reads."""
        return [self.path, *self.solve_files] if self._is_a_file else self.solve_files

    @property
    def solve_files(self) -> list[Path]:
        return [*self.record_files, *(section.file for section in self.sections.values() if section.file)]

    @property
    def kind(self) -> Kind:
        return KINDS[self.model]

    def share(self, **tables: Any) -> Self:
        """A case of its own for one part of a structure, with some tables replaced."""
        given = {name: getattr(self, name) for name in type(self).model_fields} | tables
        part = self.model_construct(self.model_fields_set, **given)
        part._path, part._data = self._path, self._data
        return part

    @cached_property
    def all_loads(self) -> list[Load]:
        """The loads, and a stand-in that carries the regions' sources in the default load case."""
        sourced = any(region.source is not None for region in self.regions)
        return [*self.loads, Load.model_construct()] if sourced else self.loads

    @cached_property
    def named_supports(self) -> list[tuple[str, Support]]:
        """By the name of their reactions. One that has several groups and no name stands once for each group."""
        named = []
        for index, support in enumerate(self.supports, 1):
            if support.name is None and support.on:
                named += [(group, support.on_groups(group)) for group in support.on]
            else:
                named.append((support.name or f"support{index}", support))
        return named

    @cached_property
    def load_cases(self) -> list[str]:
        moved = [s.case for s in self.supports if not all(value.is_zero for value in s.values.values())]
        return list(dict.fromkeys([*(load.case for load in self.all_loads), *moved])) or [DEFAULT_CASE]

    def factors(self, name: str | None, table: Table) -> dict[str, float]:
        """The load cases, with their factors, that an analysis's `case` key stands for."""
        if name is None and len(self.load_cases) > 1:
            known = ", ".join([*self.load_cases, *self.combinations])
            raise InputError(f"{table.label}: there are several load cases. Pick one with `case`: {known}.")
        return self.parts_of(name or self.load_cases[0])

    def parts_of(self, name: str) -> dict[str, float]:
        """The factors on the load cases in a combination, or in a load case itself."""
        return self.combinations.get(name, {name: 1.0})

    @property
    def superposes(self) -> bool:
        """Whether a combination's static result is the sum of its load cases'."""
        return not self.analysis.is_second_order and not any(region.acts_in for region in self.regions)

    @property
    def record_files(self) -> list[Path]:
        grounds = [table.ground for table in (self.analysis.transient, self.analysis.spectrum) if table]
        histories = [load.history.file for load in self.loads if load.history]
        return [ground.file for ground in grounds if ground] + [file for file in histories if file]
