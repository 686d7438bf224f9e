"""Rank 0 calls a method, and every rank runs it on its own worker."""

import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TypeVar

from pipeline.case.schema import Case
from pipeline.errors import InputError
from pipeline.runtime.notices import collecting, silenced

Answer = TypeVar("Answer")


def world_for(case: Case) -> Any:
    is_reduced = any(region.integration == "reduced" for region in case.regions)
    if case.analysis.names != ["static"] or case.kind.members or case.has_water or is_reduced or not case.superposes:
        raise InputError(
            f'{case.path}: [solver] method = "petsc" is for linear statics of bodies, structures and scalar models, '
            'without reduced integration, water, slack members or second order. Use method = "auto".'
        )
    try:
        from mpi4py import MPI

        from pipeline.linalg.petsc import can_factorise
    except (ImportError, RuntimeError) as error:
        raise InputError(
            f'{case.path}: [solver] method = "petsc" needs the optional extra `petsc`, which is built from source. '
            "On Debian or Ubuntu: sudo apt-get install libopenmpi-dev openmpi-bin libopenblas-dev gfortran, then "
            f'pip install mpi4py petsc petsc4py. Or use method = "auto". ({error})'
        ) from error
    if case.model == "structure" and not can_factorise():
        raise InputError(
            f"{case.path}: a structure needs a PETSc with MUMPS, since iterations are too slow on shells. "
            'Install that, as conda-forge\'s is, or use [solver] method = "auto".'
        )
    return MPI.COMM_WORLD


class Team:
    def __init__(self, case: Case, world: Any) -> None:
        self.case, self.rank, self.size, self._world = case, world.rank, world.size, world
        self._worker: Any = None

    # On rank 0

    def hire(self, kind: type, *arguments: Any) -> None:
        """Each rank makes a worker as `kind(team, *arguments)`, in place of the one that it had."""
        self.call(kind, *arguments)

    def call(
        self, method: Callable[..., Answer], *arguments: Any, each: Callable[[int], Any] | None = None
    ) -> list[Answer]:
        """The answer of every rank. `each` gives a first argument for one rank alone. Bad input is raised here."""
        self._world.bcast((method, arguments, each is not None))
        with _together(self._world):
            if each:
                for rank in range(1, self.size):
                    self._world.send(each(rank), rank)
                arguments = (each(0), *arguments)
            answers = self._world.gather(self._answer(method, arguments))
        for answer in answers:
            if isinstance(answer, InputError):
                raise answer
        return answers

    def dismiss(self) -> None:
        self._world.bcast(None)

    # On the others

    def serve(self) -> None:
        while order := self._world.bcast(None):
            method, arguments, has_own = order
            with _together(self._world):
                if has_own:
                    arguments = (self._world.recv(source=0), *arguments)
                self._world.gather(self._answer(method, arguments))

    def _answer(self, method: Any, arguments: tuple[Any, ...]) -> Any:
        """A method in which the ranks wait for each other must raise no `InputError`."""
        try:
            with collecting(), silenced():  # the model on rank 0 gives the warnings
                if not isinstance(method, type):
                    return method(self._worker, *arguments)
                self._worker = None  # its memory goes before the next is made
                self._worker = method(self, *arguments)
                return None
        except InputError as error:
            return InputError(str(error))


@contextmanager
def _together(world: Any) -> Iterator[None]:
    """A rank that fails inside a collective step would leave the others waiting for ever."""
    try:
        yield
    except BaseException as error:
        if world.size > 1:
            print(f"error on rank {world.rank}: {error or type(error).__name__}", file=sys.stderr, flush=True)
            world.Abort(2)
        raise
