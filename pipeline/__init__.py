"""Finite elements for structural engineers: a gmsh script and a case file in, checked answers out.

The names in `__all__` are the public interface. They load on first use, so the command starts fast.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from pipeline.errors import InputError, NoSolution, PipelineError
from pipeline.version import __version__

if TYPE_CHECKING:
    from pipeline import teaching
    from pipeline.api import Results, converge, run, run_mesh, run_post, run_solve, verify

__all__ = [
    "InputError",
    "NoSolution",
    "PipelineError",
    "Results",
    "__version__",
    "converge",
    "run",
    "run_mesh",
    "run_post",
    "run_solve",
    "teaching",
    "verify",
]


def __getattr__(name: str) -> Any:
    if name == "teaching":
        return import_module("pipeline.teaching")
    if name in __all__:
        return getattr(import_module("pipeline.api"), name)
    raise AttributeError(f"module 'pipeline' has no attribute {name!r}")
