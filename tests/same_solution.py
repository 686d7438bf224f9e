"""Whether two output folders hold the same static solution."""

import numpy as np

from pipeline.solution.quantities import quantity_of
from pipeline.solution.reader import Solution

_LEFT_OUT = {"solver", "inputs", "equilibrium_error", "min_at", "max_at", "min_by", "max_by"}


def leaves(tree, path=()):
    if isinstance(tree, dict | list):
        for key, branch in tree.items() if isinstance(tree, dict) else enumerate(tree):
            yield from leaves(branch, (*path, key))
    else:
        yield path, tree


def differences(folder, sure_folder, tolerance=1e-6):
    """The paths of what differs. Where an extreme lies is left out, since equal ones may be found in any order."""
    found, sure = (Solution(one / "solution.npz", one / "mesh.msh") for one in (folder, sure_folder))
    yield from _of_summaries(found.header["summary"], sure.header["summary"], tolerance)
    if not np.array_equal(found.view.parts[0].cell_zones, sure.view.parts[0].cell_zones):
        yield "zones"
    for name, line in sure.lines.items():
        if not np.array_equal(found.lines[name].columns, line.columns):
            yield "lines", name
    if {(mark.case, mark.kind) for mark in found.loads} != {(mark.case, mark.kind) for mark in sure.loads}:
        yield "marks"
    for state, sure_state in zip(found.states("static"), sure.states("static"), strict=True):
        fields, wanted = found.fields(state), sure.fields(sure_state)
        for name, values in wanted.items():
            size = max(np.abs(other).max() for key, other in wanted.items() if _are_alike(key, name))
            if not np.abs(fields[name] - values).max() <= tolerance * size:
                yield state.name, name
        errors, sure_errors = found.load(state.cell_errors), sure.load(sure_state.cell_errors)
        if sure_errors is not None and not np.abs(errors - sure_errors).max() <= 1e-3 * sure_errors.max():
            yield state.name, "errors"


def _are_alike(one, other):
    return quantity_of(one).family == quantity_of(other).family


def _kind(path):
    name = next(key for key in reversed(path) if isinstance(key, str) and key not in ("min", "max"))
    return quantity_of(name).family if {"probes", "extremes", "reactions", "loads"}.intersection(path) else name


def _of_summaries(found, sure, tolerance):
    found, sure = (
        {path: value for path, value in leaves(tree) if _LEFT_OUT.isdisjoint(path)} for tree in (found, sure)
    )
    yield from found.keys() ^ sure.keys()
    sizes = {}  # rounding is judged beside the largest number of the same kind
    for path, value in sure.items():
        if isinstance(value, float):
            sizes[_kind(path)] = max(sizes.get(_kind(path), 0), abs(value))
    for path in found.keys() & sure.keys():
        if isinstance(sure[path], float) and isinstance(found[path], float):
            if not abs(found[path] - sure[path]) <= tolerance * sizes[_kind(path)]:
                yield (*path, found[path], sure[path])
        elif found[path] != sure[path]:
            yield (*path, found[path], sure[path])
