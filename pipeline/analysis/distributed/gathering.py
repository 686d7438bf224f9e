"""The results of all shares as those of one model. Fields pass through rank 0 in windows, on their way to the file."""

from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import replace
from functools import partial
from itertools import chain
from typing import Any

import numpy as np

from pipeline.analysis.distributed.reader import Reader, point_keys, zone_names
from pipeline.analysis.distributed.team import Team
from pipeline.analysis.survey import Findings, Sums, Survey, load_totals
from pipeline.arrays import Array
from pipeline.mesh.shares import MeshFile
from pipeline.model.model import Equilibrium, Model
from pipeline.parts.continuum.base import Continuum
from pipeline.parts.loading import Loading
from pipeline.review.overshoot import drawn_by_inflow
from pipeline.solution.estimate import LEAST_COVERAGE, Estimate
from pipeline.solution.fields import Fields
from pipeline.solution.records import Range
from pipeline.solution.store import Streamed
from pipeline.solution.stored import LoadMark, SampledLine
from pipeline.solution.views import PartView, View

_WINDOW = 2**18  # points or cells


class SurveyOfShares(Survey):
    def __init__(self, skeleton: Model, outer: Model, team: Team, file: MeshFile) -> None:
        """`outer` is the skeleton without the loads that the shares give."""
        super().__init__(skeleton)
        self._outer, self._team, self._file = outer, team, file
        self.unknowns = file.node_count * skeleton.unknowns.block
        zones = zone_names(skeleton.each(Continuum)[0].cells)
        self._keys = point_keys(skeleton, zones, file.node_count)
        self._key_count = len(zones) * file.node_count
        team.call(Reader.number_points, zones)
        self._point_count, self._whole_points = 0, np.zeros(len(self._keys), int)  # of the skeleton's points
        for keys in self._windows(Reader.point_values, None, self._key_count):
            self._whole_points += np.searchsorted(keys, self._keys)
            self._point_count += len(keys)

    def _windows(self, values_of: Callable[..., tuple[Array, Array]], name: str | None, end: int) -> Iterator[Array]:
        """The values in the order of their keys, each once though several shares have it."""
        for low in range(0, end, _WINDOW):
            answers = self._team.call(values_of, name, low, low + _WINDOW)
            keys, values = (np.concatenate(of_ranks) for of_ranks in zip(*answers, strict=True))
            yield values[np.unique(keys, return_index=True)[1]]

    def _by_point(self, name: str) -> Streamed:
        return Streamed(self._point_count, "<f8", partial(self._windows, Reader.point_values, name, self._key_count))

    def _by_cell(self, name: str, dtype: str) -> Any:
        count = self._file.cell_count
        return Streamed(count, dtype, partial(self._windows, Reader.cell_values, name, count))

    def of_states(self, solved: Equilibrium, loadings: Sequence[Loading]) -> Sums:
        body, *small_parts = self.model.parts
        assert isinstance(body, Continuum)
        energies = sum(part.energies(solved.u, loadings) for part in small_parts)
        fields, loads = dict[str, Array](), load_totals(self._outer, loadings)
        for points, sums in self._team.call(Reader.of_states, body.flux_names, self._keys):
            energies, loads = energies + sums.energies, loads + sums.loads
            for name, values in sums.fields.items():
                fields.setdefault(name, np.zeros((len(loadings), len(self._keys))))[:, points] = values
        return Sums(fields, np.asarray(energies), loads)

    def of_state(self, u: Array, loading: Loading, fields: Fields) -> Findings:
        extremes, estimates, errors, faults, drawn_to = zip(*self._team.call(Reader.of_state, loading), strict=True)
        estimate = Estimate(None)
        if np.mean(self._team.call(Reader.coverage)) >= LEAST_COVERAGE:
            gaps, norms = zip(*estimates, strict=True)
            estimate = Estimate(np.concatenate(gaps), float(np.linalg.norm(norms)))  # each share counts as one cell
        by_size = sorted(chain(*faults), key=lambda fault: fault.size)
        return Findings(
            {name: _widest([of_share[name] for of_share in extremes]) for name in extremes[0]},
            estimate,
            errors[0] and tuple(np.linalg.norm(errors, axis=0).tolist()),
            list({fault.kind: fault for fault in by_size}.values()),
            [*chain(*drawn_to), *drawn_by_inflow(self._outer, loading)],
        )

    def stored_state(self, fields: Fields | None, estimate: Estimate | None) -> tuple[Any, Any]:
        """Of the last state that was surveyed."""
        streams = None if fields is None else {name: self._by_point(name) for name in fields}
        return streams, None if estimate is None or estimate.cells is None else self._by_cell("errors", "<f4")

    def stored_views(self, view: View) -> Sequence[PartView]:
        return [replace(view.parts[0], cell_zones=self._by_cell("zones", "<i4"))]

    def lines(self, view: View) -> dict[str, SampledLine]:
        lines = super().lines(view)
        return {name: replace(line, columns=self._whole_points[line.columns]) for name, line in lines.items()}

    def load_marks(self, cases: Collection[str]) -> list[LoadMark]:
        alike: dict[tuple[str, str], list[LoadMark]] = {}
        for mark in chain(*self._team.call(Reader.load_marks, cases)):
            alike.setdefault((mark.case, mark.kind), []).append(mark)
        return Survey(self._outer).load_marks(cases) + [
            LoadMark(*key, np.vstack([mark.points for mark in marks]), np.vstack([mark.vectors for mark in marks]))
            for key, marks in alike.items()
        ]


def _widest(ranges: list[Range]) -> Range:
    bounds = sorted((bound for one in ranges for bound in one.bounds.values()), key=lambda bound: bound.value)
    return Range(min=bounds[0], max=bounds[-1])
