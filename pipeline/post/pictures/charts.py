"""Charts: fields along lines, histories, spectra, load paths and convergence."""

from collections.abc import Iterable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import NullFormatter

from pipeline.arrays import Array
from pipeline.post.display import Display
from pipeline.post.names import Units, printable
from pipeline.post.pictures.canvas import BLUE, FAINT, INK, RED, page, save, styled
from pipeline.solution.fields import DISPLACEMENTS, Fields

Curve = tuple[str, Array, Array]  # its label, x and y


def _panels(heading: str, note: str, count: int, columns: int = 1, share: bool = True) -> tuple[Figure, list[Any]]:
    rows = -(-count // columns)
    figure = page(heading, note, (7.4, 1.3 + max(1.9 * rows, 3.4)))
    panels = list(figure.subplots(rows, columns, sharex=share, squeeze=False).ravel())
    for spare in panels[count:]:
        spare.remove()
    for panel in panels:
        panel.grid(color="#e4e8ec")
    return figure, panels[:count]


def _legend(panel: Any) -> None:
    if len(panel.get_legend_handles_labels()[1]) > 1:
        panel.legend(fontsize=9, loc="center left", bbox_to_anchor=(1, 0.5))


def stacked_curves(heading: str, note: str, along: str, groups: dict[str, list[Curve]], units: Units) -> Figure:
    """One panel for each group, whose key names a result in its unit."""
    figure, panels = _panels(heading, note, len(groups))
    for panel, (name, curves) in zip(panels, groups.items(), strict=True):
        factor, unit = units.scaled(name, max(float(np.nanmax(np.abs(curve[2]))) for curve in curves))
        for label, x, y in curves:
            style = {"color": INK, "ls": "--", "lw": 1.1} if label == "exact" else {"lw": 1.5}
            panel.plot(x, y * factor, label="\u200b" + printable(label)[:30], **style)
        word = printable(curves[0][0])[:24] if len({curve[0] for curve in curves} - {"exact"}) == 1 else ""
        panel.set_ylabel(f"{word} [{unit}]".strip() if unit else word or name)
        _legend(panel)
    panels[-1].set_xlabel(along)
    return figure


def by_unit(curves: Iterable[tuple[str, Curve]], units: Units) -> dict[str, list[Curve]]:
    """Curves, each with the name of its result, grouped by their unit. Those that are nothing are left out."""
    groups: dict[str, list[tuple[str, Curve]]] = {}
    for name, curve in curves:
        groups.setdefault(units.of(name) or name[0], []).append((name, curve))
    kept = {}
    for own in groups.values():
        sizes = [float(np.nan_to_num(np.abs(curve[2])).max()) for _, curve in own]
        order = sorted(np.argsort(sizes)[::-1][:8])
        if chosen := [own[index][1] for index in order if sizes[index] > 1e-8 * max(sizes)]:
            kept[own[0][0]] = chosen
    return kept


def along_bar(display: Display, values: Array) -> tuple[Array, Array]:
    """A 1D model's field as one curve, broken between cells so that jumps show."""
    x, y = (
        np.vstack([part.reshape(display.count, -1), np.full(len(part) // display.count, np.nan)])
        for part in (display.points[:, 0], values)
    )
    return x.T.ravel(), y.T.ravel()


def bar_fields(
    display: Display, heading: str, note: str, states: dict[str, Fields], exact: dict[str, Array] | None, units: Units
) -> Figure:
    names = [name for name in ("ux", "u", "N", "sxx", "qx", "plastic_strain") if name in next(iter(states.values()))]
    groups: dict[str, list[Curve]] = {
        name: [(label or name, *along_bar(display, fields[name])) for label, fields in states.items()] for name in names
    }
    if exact:
        groups[names[0]].append(("exact", exact["x"], exact["values"]))
    figure = stacked_curves(heading, note, f"x [{units.length}]", groups, units)
    mesh = display.solution.mesh
    if len(mesh.points) < 120:
        ends = mesh.points[np.unique(mesh.blocks[0][1][:, :2]), 0]
        figure.axes[-1].plot(ends, 0 * ends, "|", color=INK, ms=9, transform=figure.axes[-1].get_xaxis_transform())
    return figure


def spectrum(note: str, curve: dict[str, Array], entry: dict[str, Any], units: Units) -> Figure:
    figure, (panel,) = _panels("Response spectrum", note, 1)
    panel.plot(curve["periods"], curve["accelerations"], color=BLUE, label="spectrum")
    panel.plot(entry["periods"], entry["accelerations"], "o", color=RED, label="modes")
    for number, at in enumerate(list(zip(entry["periods"], entry["accelerations"], strict=True))[:3], 1):
        panel.annotate(str(number), at, (4, 5), textcoords="offset points")
    panel.set(xlabel="period [s]", ylabel=f"pseudo-acceleration [{units.length}/s²]", xlim=(0, None), ylim=(0, None))
    _legend(panel)
    return figure


def load_paths(note: str, factors: Array, paths: list[tuple[str, str, Array, float | None]], units: Units) -> Figure:
    """Each path is a place, a result, its values, and its value at factor 1 in the linear theory."""
    figure, panels = _panels("Load against deflection", note, len(paths), min(len(paths), 2), share=False)
    for panel, (place, name, values, linear) in zip(panels, paths, strict=True):
        factor, unit = units.scaled(name, float(np.abs(values).max()))
        panel.plot(values * factor, factors, ".-", color=BLUE, ms=4, label="nonlinear")
        if linear is not None:
            ends = np.array([factors.min(), factors.max()])
            panel.plot(linear * factor * ends, ends, "--", color=FAINT, label="linear")
            panel.legend(fontsize=9)
        panel.set(xlabel=f"{name} at {printable(place)[:30]} [{unit}]", ylabel="load factor")
        if values[np.abs(values).argmax()] < 0:
            panel.invert_xaxis()
    return figure


def largest_movement(fields: dict[str, Any]) -> str:
    return max((name for name in DISPLACEMENTS if name in fields), key=lambda name: np.abs(fields[name]).max())


def moment_curvature(note: str, curvatures: Array, moments: Array, name: str, units: Units) -> Figure:
    figure, (panel,) = _panels("Moment against curvature", note, 1)
    factor, unit = units.scaled(name, float(np.abs(moments).max()))
    panel.plot(curvatures, moments * factor, ".-", color=BLUE)
    panel.set(xlabel=units.labelled("curvature"), ylabel=f"{name} [{unit}]")
    return figure


def draw_convergence(study: dict[str, Any], path: Path) -> None:
    unknowns, units = np.array([level["unknowns"] for level in study["levels"]]), Units(**study["units"])
    errors = {key: own for key, own in study["quantities"].items() if ".error." in key}
    others = {key: own for key, own in study["quantities"].items() if key not in errors}
    # The failures come first, but leave room for what converges.
    failing = [key for key, own in others.items() if "reason" in own][:2]
    chosen = [*failing, *(key for key, own in others.items() if "reason" not in own)][: 6 - bool(errors)]
    with styled():
        note = f"{study['title']}. {study['method'].capitalize()} refinement; dashed lines are extrapolated values."
        figure, panels = _panels("Convergence", note, max(len(chosen) + bool(errors), 1), 2, share=False)
        for key, own in [item for item in errors.items() if any(item[1]["values"])][:6]:
            rate = f", rate {own['rate']:.2f}" if own.get("rate") else ""
            values = np.array(own["values"], dtype=float).clip(1e-17)
            panels[0].loglog(
                unknowns, values, "o-", ms=4, label=printable(key.removeprefix("static.").replace(".error", "")) + rate
            )
            panels[0].legend(fontsize=7.5)
            panels[0].set_title("errors", size=9.5)
        for panel, key in zip(panels[bool(errors) :], chosen, strict=False):
            own = others[key]
            panel.semilogx(
                unknowns, np.array(own["values"], dtype=float), "o-", ms=4, color=RED if "reason" in own else BLUE
            )
            if own.get("extrapolated") is not None:
                panel.axhline(own["extrapolated"], ls="--", color=FAINT)
            place, _, name = key.removeprefix("static.").replace("probes.", "").rpartition(".")
            panel.set_title(printable(f"{place}.{units.labelled(name)}") + f"\n{own['verdict']}", size=9.5)
        for panel in panels:
            panel.tick_params(labelsize=8.5)
            panel.xaxis.set_major_formatter("{x:,.0f}")
            panel.xaxis.set_minor_formatter(NullFormatter())
            if panel.get_yscale() == "log":
                panel.yaxis.set_major_formatter("{x:.0e}")
                panel.yaxis.set_minor_formatter(NullFormatter())
        figure.supxlabel("unknowns", size=10)
        save(figure, path)
