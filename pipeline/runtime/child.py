"""Child processes, for libraries that can exit or crash the process that calls them: gmsh and VTK."""

import os
import subprocess
import sys
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

LINUX_LIBRARIES = (
    "On Debian or Ubuntu: sudo apt-get install libglu1-mesa libgl1 libegl1 libgl1-mesa-dri "
    "libxcursor1 libxft2 libxinerama1 libxrender1 libgomp1"
)
# The package is found by its path, so that neither the working folder nor the way it was installed matters.
_START = "import runpy, sys; sys.path.append(sys.argv.pop(1)); runpy.run_path(sys.argv.pop(1), run_name='__main__')"


def _command(script: Path, arguments: Sequence[str | Path]) -> list[str]:
    home = Path(__file__).resolve().parents[2]
    return [sys.executable, "-P", "-c", _START, str(home), str(script), *map(str, arguments)]


@contextmanager
def started_child(script: Path, log: Path, *arguments: str | Path) -> Iterator[subprocess.Popen[bytes]]:
    """It runs beside a block of work, on one core, and ends with that block at the latest."""
    settings = {**os.environ, "PYTHONIOENCODING": "utf-8", "OPENBLAS_NUM_THREADS": "1"}
    with log.open("wb") as file:
        child = subprocess.Popen(
            _command(script, arguments), stdin=subprocess.DEVNULL, stdout=file, stderr=file, env=settings
        )
    try:
        yield child
    finally:
        child.kill()
        child.wait()


def run_child(script: Path, *arguments: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run(
        _command(script, arguments),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env={**os.environ, "PYTHONIOENCODING": "utf-8"},
        check=False,
    )


def last_words(errors: str, status: int) -> str:
    """Of a child that failed, from what it wrote to standard error."""
    lines = errors.strip().splitlines()
    return lines[-1] if lines else f"it ended with status {status}"
