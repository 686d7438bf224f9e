"""What every analysis is handed, and the table of analyses."""

from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from pipeline.analysis.probes import Probes
from pipeline.analysis.system import System
from pipeline.linalg.solver import Solver
from pipeline.physics.model import Model
from pipeline.solution.store import SolutionWriter


@dataclass
class Job:
    model: Model
    system: System
    probes: Probes
    out: SolutionWriter
    summary: dict[str, Any]
    shared: dict[Any, Any] = field(default_factory=dict)  # what one analysis found and another can use

    def note_solver(self, solver: Solver) -> None:
        self.summary.setdefault("solver", {"method": solver.method, "iterations": solver.iterations})


def run_analyses(job: Job) -> None:
    """The key `NAME` of `[analysis]` runs `analyse(job)` in the module `NAME` of this package."""
    for name in job.model.case.analysis.names:
        job.summary[name] = import_module(f"pipeline.analysis.{name}").analyse(job)
