"""Which reader takes which file."""

import re
from pathlib import Path

from pipeline.mesh.mesh import Mesh
from pipeline.mesh.readers import (
    abaqus,
    abaqus_cards,
    exodus,
    med,
    medit,
    msh,
    nastran,
    nastran_cards,
    through_meshio,
    unv,
    vtk,
)

_SUFFIXES = {
    "msh": ".msh .msh1 .msh2 .msh4",
    "abaqus": ".inp",
    "nastran": ".bdf .nas .fem .blk",
    "medit": ".mesh",
    "unv": ".unv",
    "vtk": ".vtk .vtu .vtp .vts .vtr .vti .pvtu .pvtp",
    "med": ".med .rmed .mmed",
    "exodus": ".e .exo .ex2 .exii .g .gen",
}


def kind_of(path: Path) -> str:
    suffix = path.suffix.lower()
    if suffix == ".dat":  # Nastran's, or Tecplot's
        with path.open("rb") as file:
            is_nastran = re.search(rb"(?im)^(BEGIN BULK|CEND|GRID[*, \t])", file.read(1_000_000).replace(b"\0", b""))
        return "nastran" if is_nastran else "other"
    return next((kind for kind, suffixes in _SUFFIXES.items() if suffix in suffixes.split()), "other")


def other_files(path: Path) -> list[Path]:
    """Those that a mesh file draws on."""
    match kind_of(path):
        case "abaqus":
            return abaqus_cards.Deck(path).files
        case "nastran":
            return nastran_cards.Deck(path).files
        case "vtk":
            return vtk.piece_files(path)
    return through_meshio.companions(path)


def read_mesh_file(path: Path, dim: int | None, scratch: Path) -> Mesh:
    match kind_of(path):
        case "msh":
            return msh.read_msh(path, dim, scratch)
        case "abaqus":
            return abaqus.read_abaqus(path)
        case "nastran":
            return nastran.read_nastran(path)
        case "medit":
            return medit.read_medit(path)
        case "unv":
            return unv.read_unv(path)
        case "vtk":
            return vtk.read_vtk(path, scratch)
        case "med":
            return med.read_med(path)
        case "exodus":
            return exodus.read_exodus(path)
    return through_meshio.read_other(path, scratch)
