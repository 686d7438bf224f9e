"""The results that a design rests on, and how large and where they are."""

import numpy as np

from pipeline.errors import coordinates
from pipeline.solution.extremes import sizes_by_family
from pipeline.solution.quantities import Unit, quantity_of
from pipeline.solution.records import Bound, Envelope, MovingResult, OnAMesh, size_of
from pipeline.solution.summary import Summary

Results = dict[str, OnAMesh | MovingResult | Envelope]  # by what they are called in a table


def design_cases(summary: Summary) -> list[str]:
    """The combinations, or where there are none the load cases."""
    return summary.combinations or list(summary.static or {})


def design_results(summary: Summary) -> Results:
    results: Results = {name: summary.static[name] for name in design_cases(summary) if summary.static}
    others: dict[str, OnAMesh | MovingResult | Envelope | None] = {
        "in time": summary.transient,
        "harmonic": summary.harmonic,
        "spectrum": None if summary.spectrum and summary.spectrum.envelope else summary.spectrum,
        "nonlinear": summary.nonlinear,
    }
    if summary.spectrum:
        others[f"{summary.spectrum.case} ± spectrum"] = summary.spectrum.envelope
    if summary.moving:
        others[moving_label(summary.moving)] = summary.moving
    return results | {_beside_cases(name, summary): result for name, result in others.items() if result}


def _beside_cases(analysis: str, summary: Summary) -> str:
    """A load case may have an analysis's name."""
    return f"{analysis} (analysis)" if analysis in (summary.static or {}) else analysis


def moving_label(result: MovingResult) -> str:
    return f"{result.case} + moving load" if result.case else "moving load"


def on_a_mesh(summary: Summary) -> dict[str, OnAMesh]:
    """The results that say how they depend on the mesh."""
    results = design_results(summary) | (
        {_beside_cases("spectrum", summary): summary.spectrum} if summary.spectrum else {}
    )
    return {by: one for by, one in results.items() if isinstance(one, OnAMesh)}


def axles_text(bound: Bound) -> str:
    """The first and the last of a long train."""
    places = [] if bound.axles is None else [f"{round(place, 2) + 0.0:.6g}" for place in bound.axles]
    return ", ".join(places) if len(places) <= 4 else f"{places[0]} to {places[-1]}"


def largest_by_family(summary: Summary) -> dict[object, float]:
    """Of all results, beside which noise is judged."""
    sizes: dict[object, float] = {}
    for result in [*(summary.static or {}).values(), *design_results(summary).values()]:
        found = list(sizes_by_family(result.extremes).items())
        for forces in result.reactions.values():
            found += [(quantity_of(name).family, size_of(force)) for name, force in forces.items()]
        for family, size in found:
            sizes[family] = max(sizes.get(family, 0.0), size)
    return related(sizes, summary.mesh.size)


def related(sizes: dict[object, float], model_size: float | None) -> dict[object, float]:
    """Where a family has nothing but rounding, the size of another says what that is small beside."""
    sizes, length = dict(sizes), 1e-2 * (model_size or 1.0)
    for moment, force in ((Unit.MOMENT, Unit.FORCE), (Unit.LINE_MOMENT, Unit.LINE_FORCE)):
        sizes[moment] = max(sizes.get(moment, 0.0), length * sizes.get(force, 0.0))
        sizes[force] = max(sizes.get(force, 0.0), 1e-4 * sizes[moment] / length)
    sizes[Unit.ANGLE] = max(sizes.get(Unit.ANGLE, 0.0), 1e-4 * sizes.get(Unit.LENGTH, 0.0) / length)
    return sizes


def place_text(point: np.ndarray, size: float | None) -> str:
    """To a thousandth of the model's size or better."""
    return coordinates(point.round(3 - int(np.floor(np.log10(size or 1.0)))))
