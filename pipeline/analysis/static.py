"""Linear statics: every load case on one factorisation, and the combinations as sums of them."""

from typing import Any

import numpy as np

from pipeline.analysis.job import Job
from pipeline.analysis.probes import line_samplers
from pipeline.analysis.system import Equilibrium
from pipeline.arrays import Array
from pipeline.errors import NoSolution
from pipeline.notices import progress, warn
from pipeline.solution.extremes import extremes
from pipeline.solution.fields import Fields


def analyse(job: Job) -> dict[str, Any]:
    model, system, case = job.model, job.system, job.model.case
    cuts = _cuts(job)
    job.out.extras["lines"] = line_samplers(model)
    names = case.load_cases
    loadings = [model.loading({name: 1.0}) for name in names]
    solved = system.solve(loadings)
    if not solved.external.any() and not solved.u.any():
        warn("nothing loads the model, so every static result is zero. Add [[loads]].")
    job.note_solver(system.solver)
    if case.analysis.names == ["static"]:
        system.release()
    progress("recovering stresses")
    fields = model.fields(solved.u, loadings)
    energies = model.energies(solved.u, loadings, solved.internal)
    reactions = model.supports.reactions(solved.internal - solved.external, solved.u)
    job.out.extras |= _for_tables_and_curves(job, solved)
    across = {
        name: np.array(
            [
                cut.resultant(_mixed(fields, row), model.supports.named(own))
                for row, own in zip(np.eye(len(names)), reactions, strict=True)
            ]
        )
        for name, cut in cuts.items()
    }
    results: dict[str, Any] = {}
    faults: dict[str, str] = {}  # the first of each kind, however many combinations share it
    for name, factors in ({name: {name: 1.0} for name in names} | case.combinations).items():
        mix = np.array([factors.get(part, 0.0) for part in names])
        own, loading = _mixed(fields, mix), model.loading(factors)
        u, external, internal = (_mix(values, mix) for values in solved)
        results[name] = entry = {
            "probes": job.probes.named(job.probes.read(own)),
            "reactions": model.supports.named(np.tensordot(mix, reactions, 1)),
            "strain_energy": mix @ energies @ mix,
            "equilibrium_error": system.equilibrium_error(u, external, internal, loading),
            "extremes": extremes(model.view, own, model.space),
        }
        if cuts:
            entry["cuts"] = {
                key: cut.report(list((mix[:, None] * across[key])[mix != 0])) for key, cut in cuts.items()
            }
        _judge_equilibrium(name, entry["equilibrium_error"])
        kept = model.assess(u, loading, own, entry)
        for fault in model.overstress(u, own):
            faults.setdefault(fault.split(" reaches")[0], f'under "{name}" {fault}.')
        content = (
            {"fields": own} if name in names else {"parts": {k: v for k, v in factors.items() if k in names}}
        )
        job.out.add_state("static", name, **content, **kept)
    for message in faults.values():
        warn(message)
    if len(case.combinations) > 1:
        job.summary["envelope"] = _envelope({name: results[name] for name in case.combinations})
    return results


def _for_tables_and_curves(job: Job, solved: Equilibrium) -> dict[str, Any]:
    model, case = job.model, job.model.case
    if case.kind.members:
        nodes, reactions = model.supports.nodal_reactions(solved.internal - solved.external, solved.u)
        moved = solved.u[:, : model.nodal_size].reshape(len(solved.u), -1, model.block)
        return {
            "nodes": {
                "cases": case.load_cases,
                "movements": moved,
                "supported": nodes,
                "reactions": reactions,
            }
        }
    if case.exact and model.mesh.dim == 1:
        along = np.linspace(model.mesh.coordinates[0].min(), model.mesh.coordinates[0].max(), 1001)
        along = (along[1:] + along[:-1]) / 2  # the ends may be singular
        return {"exact": {"x": along, "values": getattr(case.exact, model.names[0])(along[None])}}
    return {}


def _cuts(job: Job) -> dict[str, Any]:
    if not job.model.case.cuts:
        return {}
    from pipeline.physics.continuum.base import Continuum
    from pipeline.physics.continuum.cuts import Section

    assert isinstance(job.model, Continuum)
    return {name: Section(job.model, cut) for name, cut in job.model.case.cuts.items()}


def _mix(values: Array, mix: Array) -> Array:
    used = np.flatnonzero(mix)
    return values[used[0]] if mix[used].tolist() == [1.0] else mix @ values


def _mixed(fields: Fields, mix: Array) -> Fields:
    return {name: _mix(values, mix) for name, values in fields.items()}


def _judge_equilibrium(name: str, error: float) -> None:
    message = f'under "{name}" the loads and reactions are out of balance by {error:.0e} of their size.'
    cure = " Stiffnesses may differ by too many orders, or [solver] tolerance may be too loose."
    if not error < 0.05:
        raise NoSolution(message + cure)
    if error > 1e-4:
        warn(message + cure)


def _envelope(results: dict[str, Any]) -> dict[str, Any]:
    """The least and greatest of each result over the combinations, and which one gives it."""
    first = next(iter(results.values()))
    envelope: dict[str, Any] = {"probes": {}, "reactions": {}, "extremes": {}}
    for end, pick in (("min", min), ("max", max)):
        for table in ("probes", "reactions"):
            for place, values in first[table].items():
                for key in values:
                    value, by = pick(
                        (float(entry[table][place][key]), name) for name, entry in results.items()
                    )
                    envelope[table].setdefault(place, {}).setdefault(key, {}).update(
                        {end: value, f"{end}_by": by}
                    )
        for key in first["extremes"]:
            _, by = pick((entry["extremes"][key][end], name) for name, entry in results.items())
            found = {
                name: value for name, value in results[by]["extremes"][key].items() if name.startswith(end)
            }
            envelope["extremes"].setdefault(key, {}).update(found | {f"{end}_by": by})
    return envelope
