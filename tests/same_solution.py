"""Whether two output folders hold the same static solution."""

from collections import defaultdict

import numpy as np
from helpers import solution_in

from pipeline.solution.quantities import Quantity, Unit, quantity_of, result_in

_LEFT_OUT = {"solver", "inputs", "equilibrium_error", "min_at", "max_at", "min_by", "max_by"}
_POWERS_OF_LENGTH = (
    {Unit.LENGTH: 0, Unit.ANGLE: -1},
    {Unit.FORCE: 0, Unit.MOMENT: 1, Unit.LINE_FORCE: -1, Unit.LINE_MOMENT: 0, Unit.STRESS: -2},
)


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*path, key))
    else:
        yield path, tree


def differences(folder, sure_folder, tolerance=1e-6):
    """The paths of what differs. Where an extreme lies is left out, since equal ones may be found in any order."""
    found, sure = solution_in(folder), solution_in(sure_folder)
    summary, wanted = (_results(one.header["summary"]) for one in (found, sure))
    allowed = _allowances(wanted, tolerance)
    yield from summary.keys() ^ wanted.keys()
    for path in summary.keys() & wanted.keys():
        if not _agree(summary[path], wanted[path], allowed.get(_family(path), 0)):
            yield (*path, summary[path], wanted[path])
    arrays, wanted = (dict(leaves([one.load(one.header[key]) for key in ("views", "extras")])) for one in (found, sure))
    yield from arrays.keys() ^ wanted.keys()
    for path in arrays.keys() & wanted.keys():
        if not _agree(arrays[path], wanted[path], tolerance * _size(wanted[path])):
            yield path
    if {(mark.case, mark.kind) for mark in found.loads} != {(mark.case, mark.kind) for mark in sure.loads}:
        yield "marks"
    for state, sure_state in zip(found.states("static"), sure.states("static"), strict=True):
        fields = found.fields(state)
        for name, values in sure.fields(sure_state).items():
            if not _agree(fields[name], values, allowed[quantity_of(name).family]):
                yield state.name, name
        errors, sure_errors = found.load(state.cell_errors), sure.load(sure_state.cell_errors)
        if not _agree(errors, sure_errors, 1e-3 * _size(sure_errors) + allowed["estimate_energy"]):
            yield state.name, "errors"


def _results(summary):
    return {path: value for path, value in leaves(summary) if _LEFT_OUT.isdisjoint(path)}


def _is_real(values):
    return np.asarray(values).dtype.kind == "f"


def _size(values):
    return np.abs(np.nan_to_num(values)).max(initial=0) if _is_real(values) else 0


def _agree(found, wanted, allowed):
    if np.shape(found) == np.shape(wanted) and _is_real(found) and _is_real(wanted):
        return np.allclose(found, wanted, 0, allowed, equal_nan=True)
    return np.array_equal(found, wanted)


def _family(path):
    name = result_in(".".join(map(str, path)))
    quantity = quantity_of("fx" if name in ("normal", "shear") else name)
    return name if quantity == Quantity(name) or name == "strain_energy" else quantity.family


def _allowances(results, tolerance):
    """By family, from its largest number. One that is all rounding, as a flat plate's moments may be, has a floor."""
    sizes, length = defaultdict(float), results["mesh", "size"]
    for path, value in results.items():
        sizes[_family(path)] = max(sizes[_family(path)], _size(value))
    energy = max(abs(value) for path, value in results.items() if path[-1] == "strain_energy")
    floors = defaultdict(float, estimate=1e-9, estimate_energy=1e-9 * energy**0.5)
    for powers in _POWERS_OF_LENGTH:
        largest = max(sizes[unit] / length**power for unit, power in powers.items())
        floors |= {unit: 1e-12 * largest * length**power for unit, power in powers.items()}
    return {family: max(tolerance * sizes[family], floors[family]) for family in [*sizes, *floors]}
