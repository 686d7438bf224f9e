"""Judging a series of runs: observed rates, extrapolated values, and what does not converge."""

import math
from typing import Any

import numpy as np

from pipeline.post.names import Units, printable
from pipeline.post.tables import Table, table_text

Entry = dict[str, Any]
_PRIMARY = ("ux", "uy", "uz", "rx", "ry", "rz", "u")
_LEFT_OUT = ("displacement", "flux", "s1", "s2", "s3", "temperature", "exx", "eyy", "ezz", "exy", "eyz", "exz")
DIVERGES = "does not converge"


def estimates(summary: Entry) -> dict[str, float]:
    errors = {name: entry.get("error", {}).get("estimate") for name, entry in summary.get("static", {}).items()}
    return {name: value for name, value in errors.items() if value is not None}


def _quantities(summary: Entry) -> dict[str, tuple[float, float, str | None]]:
    """By path: the value, the size that its changes are judged against, and why it is singular."""
    found: dict[str, tuple[float, float, str | None]] = {}
    units = Units(**summary["units"])
    states = {f"static.{name}": entry for name, entry in summary.get("static", {}).items()}
    for prefix, entry in (
        states | {k: summary[k] for k in ("nonlinear", "spectrum", "transient") if k in summary}
    ).items():
        sizes: dict[str, float] = {}
        for name, own in entry["extremes"].items():
            unit = units.of(name) or name[0]
            sizes[unit] = max(sizes.get(unit, 0), abs(own.get("min", 0)), abs(own["max"]))
        for key in {"strain_energy", "load_factor"} & entry.keys():
            found[f"{prefix}.{key}"] = (entry[key], abs(entry[key]), None)
        for key, value in entry.get("error", {}).items():
            if value is not None and key != "estimate_energy":
                found[f"{prefix}.error.{key}"] = (value, 0.0, None)
        for probe, fields in entry["probes"].items():
            reason = entry.get("singular_probes", {}).get(probe)
            for name in [name for name in fields if name not in _LEFT_OUT]:
                value, end = (fields[name]["peak"], ".peak") if prefix == "transient" else (fields[name], "")
                unbounded = name not in _PRIMARY or reason in ("a concentrated load", "a point or line support")
                found[f"{prefix}.probes.{probe}.{name}{end}"] = (
                    value,
                    sizes[units.of(name) or name[0]],
                    reason if unbounded else None,
                )
    for analysis, key in (("modal", "frequencies"), ("buckling", "factors")):
        for index, value in enumerate(summary.get(analysis, {}).get(key, [])):
            found[f"{analysis}.{key}.{index}"] = (value, value, None)
    return found


def _judge(values: list[float], size: float, reason: str | None, method: str) -> Entry:
    changes = np.diff(values)
    grows = len(values) > 1 and abs(values[-1]) > 1.02 * abs(values[-2])
    if np.abs(changes[-2:]).max(initial=0) <= 1e-8 * size and len(changes):
        return {"verdict": "converged", "extrapolated": values[-1]}
    if reason and grows:
        return {"verdict": DIVERGES, "reason": f"it lies on a singularity, {reason}"}
    if len(values) < 3:
        return {"verdict": "needs three levels"}
    ratio = changes[-2] / changes[-1] if changes[-1] else math.inf
    if 1.25 < ratio < math.inf and method != "adaptive" and not reason:
        rate = math.log2(ratio) if method == "uniform" else None
        return {"verdict": "converges", "rate": rate, "extrapolated": values[-1] + changes[-1] / (ratio - 1)}
    if abs(changes[-1]) < 1e-3 * size or (abs(ratio) > 1.25 and not reason):
        return {"verdict": "settles"}
    if method == "adaptive" and not reason:
        return {"verdict": "still changes"}
    return {
        "verdict": DIVERGES,
        "reason": f"it lies on a singularity, {reason}" if reason else "its changes do not shrink",
    }


def _judge_error(values: list[float], levels: list[Entry], method: str, dim: int) -> Entry:
    if len(values) < 2 or min(values[-2:]) <= 0 or values[-1] < 1e-13:
        return {"verdict": "converged" if len(values) > 1 else "needs two levels"}
    verdict = {"verdict": "converges" if values[-1] < values[-2] else "does not fall"}
    if method == "order":
        return verdict
    count = 4 if method == "adaptive" else 2  # remeshing is noisy, so its rate is fitted over several rounds
    sizes = [level["unknowns"] ** (-1 / dim) if method == "adaptive" else level["size"] for level in levels]
    if sizes[-1] > 0.8 * sizes[-count:][0]:  # the cells were moved more than multiplied
        return verdict
    return verdict | {"rate": float(np.polyfit(np.log(sizes[-count:]), np.log(values[-count:]), 1)[0])}


def study(runs: list[Entry], method: str, target: float | None) -> Entry:
    dim = runs[0]["mesh"]["dim"]
    levels = [
        {
            "unknowns": run["unknowns"],
            "cells": mesh["cells"],
            "order": mesh["order"],
            "size": (mesh["measure"] / mesh["cells"]) ** (1 / dim),
        }
        for run in runs
        for mesh in [run["mesh"]]
    ]
    series, quantities = [_quantities(run) for run in runs], {}
    for path, (_, size, reason) in series[-1].items():
        values = [own[path][0] if path in own else None for own in series]
        known = [value for value in values if value is not None]
        if ".error." in path and ".probes." not in path:
            quantities[path] = {"values": values} | _judge_error(known, levels[-len(known) :], method, dim)
        elif max(map(abs, known)) > 1e-9 * size:
            quantities[path] = {"values": values} | _judge(known, size, reason, method)
    result = {
        "title": runs[-1]["title"],
        "units": runs[-1]["units"],
        "method": method,
        "levels": levels,
        "quantities": quantities,
    }
    return result | ({"target": target, "reached": max(estimates(runs[-1]).values()) <= target} if target else {})


def study_text(result: Entry) -> str:
    shown = slice(-5, None)
    header = ["unknowns", *(f"{level['unknowns']:,}" for level in result["levels"][shown]), "rate", "extrapolated", ""]
    rows = [
        [
            path.removeprefix("static.").replace("probes.", ""),
            *own["values"][shown],
            own.get("rate") and round(own["rate"], 2),
            own.get("extrapolated"),
            own["verdict"],
        ]
        for path, own in result["quantities"].items()
    ]
    lines = [f"{printable(result['title'])}: {result['method']} refinement", table_text(Table(header, rows))]
    failing: dict[tuple[str, str], list[str]] = {}
    for path, own in result["quantities"].items():
        if own["verdict"] == DIVERGES:
            place, _, name = path.rpartition(".")
            failing.setdefault((place, own["reason"]), []).append(name)
    for (place, reason), names in failing.items():
        lines.append(printable(f"{place} ({', '.join(names)}) {DIVERGES}: {reason}. Do not design with these values."))
    if "target" in result:
        outcome = "is met" if result["reached"] else "is NOT met: raise --levels or --max-unknowns"
        lines.append(
            f"The target of {100 * result['target']:g} % {outcome}. The last mesh's results are in the folder "
            "`adapted`."
        )
    return "\n".join(lines)
