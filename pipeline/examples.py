"""The bundled examples: the case files and scripts of the geometry folder."""

import shutil
import tomllib
from pathlib import Path

from pipeline.errors import InputError, suggest

_PACKAGE = Path(__file__).resolve().parent
# A wheel holds the folder inside the package; a checkout holds it beside.
FOLDER = _PACKAGE / "geometry" if (_PACKAGE / "geometry").is_dir() else _PACKAGE.parent / "geometry"


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(FOLDER.glob("*.toml"))}


def titles() -> dict[str, str]:
    return {name: tomllib.loads(path.read_text("utf-8"))["title"] for name, path in bundled().items()}


def find_case(name: str | Path) -> Path:
    """A file, with or without its `.toml`, or else the bundled example of that name."""
    for path in (Path(name), Path(f"{name}.toml")):
        if path.is_file():
            if path.suffix.lower() in (".geo", ".msh"):
                raise InputError(f"{path}: give the case file (.toml) that names this as [mesh] file.")
            return path
    if str(name) in bundled():
        return bundled()[str(name)]
    known = [*(path.name for path in Path(name).parent.glob("*.toml")), *bundled()]
    raise InputError(f"{name}: there is no such case file or example. {suggest(Path(name).name, known)}")


def copy_example(name: str, folder: Path) -> list[Path]:
    """Copy an example and the files that it names. Nothing is overwritten."""
    if name not in bundled():
        raise InputError(f'there is no example "{name}". {suggest(name, bundled())}')
    sources = [bundled()[name]]
    for source in sources:  # the list grows: a script may include another
        text = source.read_text("utf-8")
        sources += [path for path in sorted(FOLDER.iterdir()) if f'"{path.name}"' in text and path not in sources]
    copies = [folder / source.name for source in sources]
    for source, copy in zip(sources, copies, strict=True):
        if copy.exists() and copy.read_bytes() != source.read_bytes():
            raise InputError(f"{copy} exists already. Name another folder: pipeline new {name} FOLDER")
    folder.mkdir(parents=True, exist_ok=True)
    for source, copy in zip(sources, copies, strict=True):
        shutil.copyfile(source, copy)
    return copies
