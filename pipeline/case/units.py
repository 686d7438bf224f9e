"""Numbers with units, converted to the case's own: a length, a force, the second and the kelvin."""

import re
from dataclasses import dataclass
from functools import cache
from typing import Any, NamedTuple

from pipeline.errors import InputError


class Dimension(NamedTuple):
    """Exponents. Mass is a force times a time squared over a length."""

    length: float = 0
    force: float = 0
    time: float = 0
    temperature: float = 0

    def per_length(self, power: int) -> "Dimension":
        return self._replace(length=self.length - power)

    def __str__(self) -> str:
        powers = [(name, power) for name, power in zip(self._fields, self, strict=True) if power]
        formula = " ".join(name if power == 1 else f"{name}^{power:g}" for name, power in powers)
        return _NAMES.get(self, formula)


NUMBER = Dimension()
LENGTH = Dimension(length=1)
FORCE = Dimension(force=1)
MOMENT = Dimension(length=1, force=1)
STRESS = Dimension(length=-2, force=1)
TIME = Dimension(time=1)
ACCELERATION = Dimension(length=1, time=-2)
MASS = Dimension(length=-1, force=1, time=2)
TEMPERATURE = Dimension(temperature=1)
_NAMES = {
    NUMBER: "a plain number or an angle",
    LENGTH: "a length",
    Dimension(length=2): "an area",
    FORCE: "a force",
    FORCE.per_length(1): "a force per length",
    FORCE.per_length(3): "a force per volume",
    MOMENT: "a moment",
    STRESS: "a stress (Pa, MPa, psi)",
    TIME: "a time",
    ACCELERATION: "an acceleration",
    MASS: "a mass",
    MASS.per_length(2): "a mass per area",
    MASS.per_length(3): "a density (kg/m^3)",
    TEMPERATURE: "a temperature change",
}
STANDARD_GRAVITY = 9.80665
_SI = {"m": (1.0, LENGTH), "mm": (1e-3, LENGTH), "kN": (1e3, FORCE), "N": (1.0, FORCE)}
_ALIASES = {"Nm": "(N*m)", "kNm": "(kN*m)", "MNm": "(MN*m)", "Nmm": "(N*mm)", "kips": "kip", "tf": "(Mg*g_0)"}
_ALIASES |= {"psf": "(lbf/ft^2)", "ksf": "(kip/ft^2)", "plf": "(lbf/ft)", "klf": "(kip/ft)"}
_ALIASES |= {"pcf": "(lbf/ft^3)", "in": "inch", "degC": "K", "degF": "degR"}


@cache
def _registry() -> Any:
    import pint

    try:
        return pint.UnitRegistry(cache_folder=":auto:")
    except Exception:  # a home that cannot be written, or a damaged cache, only costs time
        return pint.UnitRegistry()


def _spelled_for_pint(unit: str) -> str:
    unit = unit.replace("°C", "degC").replace("°F", "degF").replace("**", "^").replace("·", "*")
    unit = re.sub(r"(?<=[A-Za-z])[.-](?=[A-Za-z])", "*", unit)  # kN.m, kip-ft
    unit = re.sub(r"(?<=[A-Za-z])(-?[1-6])\b", r"^\1", unit)  # cm2, s-2
    # To an engineer W/m K has the kelvin below the line; pint would put it above.
    unit = re.sub(r"/\s*([\w^-]+(?:(?:\s+|\*)[A-Za-z][\w^-]*)+)$", r"/(\1)", unit)
    unit = re.sub(r"/\s*mK\b", "/(m*K)", unit)
    unit = re.sub(r"[A-Za-z]+", lambda word: _ALIASES.get(word[0], word[0]), unit)
    return "1" + unit if unit.startswith("/") else unit


@cache
def _in_si(unit: str) -> tuple[float, Dimension]:
    if unit in _SI:
        return _SI[unit]
    if re.search(r"(?<![A-Za-z_])(k|M|kilo|mega|force_)?tons?(f|_force)?(?![A-Za-z_])", unit):
        raise InputError(
            f'"{unit}": a ton is 907, 1000 or 1016 kg, by country. Write t or tonne, short_ton or long_ton; '
            "tf is the weight of a tonne."
        )
    unknown = InputError(f'"{unit}" is not a known unit. Write it like GPa, kN/m, cm^2 or kg/m^3.')
    spelled = _spelled_for_pint(unit)
    if len(unit) > 60 or re.search(r"\^[^A-Za-z]*\^|\d{3}|\d[eE]", spelled):
        raise unknown
    registry = _registry()
    try:
        base = registry.Quantity(1.0, registry.parse_units(spelled)).to_base_units()
    except Exception as error:  # pint's parser raises many kinds
        raise unknown from error
    powers = dict(base.dimensionality)
    length, mass, time, temperature = (powers.pop(f"[{name}]", 0) for name in ("length", "mass", "time", "temperature"))
    if powers:
        raise unknown
    return float(base.magnitude), Dimension(length - mass, mass, time + 2 * mass, temperature)


def has_an_angle(text: str) -> bool:
    """Angles have no dimension, so only their unit's name tells rad/s from Hz."""
    return bool(re.search(r"°|(?<![a-z])(rp[ms]|rad|deg|rev|turn|cycle)", text))


def in_hertz(text: str) -> bool:
    return bool(re.search(r"(?i)hz|hertz", text))


@dataclass(frozen=True)
class UnitSystem:
    length: str = "m"
    force: str = "N"

    def __post_init__(self) -> None:
        for key, unit, dimension in (("length", self.length, LENGTH), ("force", self.force, FORCE)):
            if _in_si(unit)[1] != dimension:
                raise InputError(f'units.{key}: "{unit}" is not {dimension}. Use m, mm, in or N, kN, lbf.')

    def convert(self, value: float, unit: str, wanted: Dimension | None) -> tuple[float, Dimension]:
        if unit == "g" and wanted == ACCELERATION:
            value, unit = value * STANDARD_GRAVITY, "m/s^2"
        factor, dimension = _in_si(unit)
        if wanted is not None and dimension != wanted:  # where a force is wanted, a pound is one
            factor, dimension = _in_si(re.sub(r"\blbs?\b", "lbf", unit))
        case_unit = _in_si(self.length)[0] ** dimension.length * _in_si(self.force)[0] ** dimension.force
        return value * factor / case_unit, dimension
