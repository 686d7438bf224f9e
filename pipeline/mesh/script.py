"""A gmsh script and the files that it reads."""

import re
from pathlib import Path

from pipeline.runtime.text import read_text

_COMMENT_OR_STRING = re.compile(r'("[^"\n]*")|//[^\n]*|/\*.*?\*/', re.DOTALL)
_READS = re.compile(r'\b(Include|Merge|MergeWithBoundingBox|ShapeFromFile|ListFromFile)\b\s*\(?\s*(?:"([^"\n]*)")?')


class Script:
    def __init__(self, path: Path) -> None:
        self.path = path
        self.texts: dict[Path, str] = {}  # the script and those that it includes
        self.others: list[Path] = []
        self.reads_unknown_files = False
        self._visit(path)

    def _visit(self, path: Path) -> None:
        text = read_text(path).replace("\u00a0", " ")
        # Comments go, but their lines stay, so that gmsh's line numbers remain true.
        self.texts[path] = _COMMENT_OR_STRING.sub(lambda m: m[1] or " " + "\n" * m[0].count("\n"), text)
        for keyword, name in _READS.findall(self.texts[path]):
            target = (path.parent / name).resolve()
            if not name or not target.is_file():
                self.reads_unknown_files = True
            elif keyword != "Include" and target.suffix.lower() != ".geo":
                self.others.append(target)
            elif target not in self.texts:
                self._visit(target)

    def mentions(self, name: str) -> bool:
        pattern = re.compile(rf"(?<![\w.]){re.escape(name)}\b")
        return self.reads_unknown_files or any(pattern.search(text) for text in self.texts.values())

    def readable_copy(self, scratch: Path, unstructured: bool) -> Path:
        """gmsh reads only plain UTF-8. A script that is already so runs where it is.

        An `unstructured` copy has no Transfinite statements, which would overrule a field of sizes.
        """
        unstructured = unstructured and self.mentions("Transfinite")
        if not unstructured and all(_is_plain(path) for path in self.texts):
            return self.path.resolve()
        copies = {path: scratch / f"script{index}.geo" for index, path in enumerate(self.texts)}
        for path, text in self.texts.items():

            def redirect(match: re.Match[str], folder: Path = path.parent) -> str:
                if not match[2]:
                    return match[0]
                target = (folder / match[2]).resolve()
                return match[0].replace(f'"{match[2]}"', f'"{copies.get(target, target).as_posix()}"')

            text = re.sub(r"\bTransfinite\s[^;]*;", "", text) if unstructured else text
            copies[path].write_text(_READS.sub(redirect, text) + "\n", "utf-8")
        return copies[self.path]


def _is_plain(path: Path) -> bool:
    data = path.read_bytes()
    clean = data.isascii() and not re.search(rb"[\0\x1a]|\r(?!\n)", data)
    return clean and data.endswith(b"\n") and path.suffix == ".geo"
