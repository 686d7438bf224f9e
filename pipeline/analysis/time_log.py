"""What is kept of a run in time. Steps pass through in batches, so memory does not grow with them."""

import numpy as np

from pipeline.analysis.job import Job
from pipeline.arrays import Array
from pipeline.parts.loading import Loading
from pipeline.review.singularities import flag_singular_peaks
from pipeline.review.struts import Struts
from pipeline.runtime.notices import warn
from pipeline.solution.estimate import Estimate, accuracy_of
from pipeline.solution.fields import Fields, one_state
from pipeline.solution.records import Bound, EnergyBalance, Range, RangesByPlace, TransientResult
from pipeline.solution.stored import StoredState


class Extents:
    """The least and greatest of named arrays over time, and when they occurred."""

    def __init__(self, only_overall: bool = False) -> None:
        """With `only_overall`, the times serve `overall` alone."""
        self._only_overall = only_overall
        self.values: dict[str, Fields] = {"min": {}, "max": {}}
        self._times: dict[str, Fields] = {"min": {}, "max": {}}
        self._final: Fields = {}

    def add(self, times: Array, values_by_name: Fields) -> None:
        for name, values in values_by_name.items():
            self._final[name] = values[-1].copy()
            for end, reduce, exceeds in (("min", np.min, np.less), ("max", np.max, np.greater)):
                best = reduce(values, axis=0)
                known = self.values[end].setdefault(name, best)
                when = self._times[end].setdefault(name, np.zeros(len(best)))
                fresh = np.flatnonzero(exceeds(best, known) | (known is best))
                known[fresh] = best[fresh]
                if self._only_overall and len(fresh):  # no other point can become the extreme without a new time
                    fresh = fresh[best[fresh] == (np.fmin if end == "min" else np.fmax).reduce(known)]
                when[fresh] = times[np.argmax(values[:, fresh] == best[fresh], axis=0)]

    def _bound(self, end: str, name: str, index: int, at: Array | None = None) -> Bound:
        return Bound(float(self.values[end][name][index]), at, float(self._times[end][name][index]))

    def by_place(self, places: list[str]) -> RangesByPlace:
        ranges: RangesByPlace = {place: {} for place in places}
        for index, place in enumerate(places):
            for name, final in self._final.items():
                if not np.isnan(final[index]):
                    low, high = self._bound("min", name, index), self._bound("max", name, index)
                    ranges[place][name] = Range(min=low, max=high, final=final[index], peak=max(-low.value, high.value))
        return ranges

    def overall(self, points: Array) -> dict[str, Range]:
        ranges = {}
        for name in self._final:
            lowest = int(np.nanargmin(self.values["min"][name]))
            highest = int(np.nanargmax(self.values["max"][name]))
            low = self._bound("min", name, lowest, points[lowest])
            high = self._bound("max", name, highest, points[highest])
            ranges[name] = Range(min=low, max=high)
        return ranges


class TimeLog:
    def __init__(self, job: Job, steps: int, frames: int) -> None:
        self._job, self._history = job, job.out.spool()
        self.frames = set(np.linspace(0, steps, min(frames, steps) + 1).round().astype(int).tolist())
        self.room = int(np.clip(2_200_000 // max(job.model.size, len(job.model.view.points)), 4, 512))  # of a batch
        self.count = 0  # of the moments so far
        self._fields = Extents(only_overall=True)
        self._places = {"probe": job.probes.names, "reaction": job.model.reactions.names}
        self._places["contact"] = list(job.model.case.contacts)
        self._tables = {table: Extents() for table in self._places}
        self._columns: list[tuple[str, str, str]] = []
        self._energy: dict[str, float] = {}
        self._initial = self.largest_energy = self._imbalance = 0.0

    def reactions(self, residual: Array, u: Array) -> Fields:
        model = self._job.model
        return dict(zip(model.unknowns.resultants, model.reactions.totals(residual, u).transpose(2, 0, 1), strict=True))

    def add(self, times: Array, fields: Fields, tables: dict[str, Fields], energy: Fields) -> None:
        """Each array runs over the times first, and a table's then over its places."""
        self._fields.add(times, self._job.model.view.with_derived(fields))
        self._balance(energy)
        columns = {("time", "", "t"): times} | {("energy", "", name): values for name, values in energy.items()}
        for table, results in tables.items():
            self._tables[table].add(times, results)
            for index, place in enumerate(self._places[table]):
                columns |= {(table, place, name): history[:, index] for name, history in results.items()}
        self._columns = list(columns)
        self._history.add(np.array(list(columns.values())).T)
        for row, step in enumerate(range(self.count, self.count + len(times))):
            if step in self.frames:
                self._job.keep(StoredState("transient", str(step), times[row]), one_state(fields, row))
        self.count += len(times)

    def _balance(self, energy: Fields) -> None:
        shares = np.array([values for name, values in energy.items() if name != "work"])
        total = shares.sum(axis=0)
        self._initial = self._initial if self.count else float(total[0] - energy["work"][0])
        self.largest_energy = max(self.largest_energy, total.max(), shares.max(), np.abs(energy["work"]).max())
        self._imbalance = max(self._imbalance, np.abs(total - energy["work"] - self._initial).max())
        self._energy = {name: float(values[-1]) for name, values in energy.items()}

    def finish(self, scheme: str, dt: float, estimate: Estimate | None, loading: Loading) -> TransientResult:
        """The estimate and the loading are those of the most strained step."""
        job, model, ends = self._job, self._job.model, self._fields.values
        job.out.extras["transient"] = {"columns": self._columns, "rows": job.out.put(self._history)}
        if (strut := Struts(model).weakest(ends["min"])) and strut.factor < 1:
            warn(f"in the transient {strut}, and it carries up to {1 / strut.factor:.3g} times that.")
        if model.wetted and model.case.analysis.transient:
            sizes = model.view.split({"p": np.maximum(-ends["min"]["p"], ends["max"]["p"])})[-1]["p"]
            model.wetted.water.warn_of_reflections(sizes, model.case.analysis.transient)
        for end in ("min", "max"):
            job.keep(StoredState("transient_envelope", end, is_envelope=True), ends[end], estimate)
        ranges = {table: self._tables[table].by_place(places) for table, places in self._places.items()}
        error = self._imbalance / (self.largest_energy or 1)
        result = TransientResult(
            scheme=scheme,
            dt=dt,
            steps=self.count - 1,
            probes=ranges["probe"],
            reactions=ranges["reaction"],
            contacts=ranges["contact"] or None,
            extremes=self._fields.overall(model.view.points[:, : model.space]),
            energy=EnergyBalance(**self._energy, initial=self._initial, balance_error=error),
            error=accuracy_of(estimate),
        )
        flag_singular_peaks(model, loading, result)
        return result
