"""The mesh of an Abaqus or CalculiX input file, with its sets and surfaces as groups.

meshio's reader lacks most plane elements, keeps only the last *NODE block and puts sets on the wrong cells.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from pipeline import limits
from pipeline.arrays import Array
from pipeline.errors import InputError
from pipeline.fem.element import Element
from pipeline.fem.library import CELLS, lagrange
from pipeline.fem.shapes import HEXAHEDRON, LINE, QUAD, TETRA, TRIANGLE, WEDGE
from pipeline.mesh.mesh import Block, Groups, Mesh
from pipeline.mesh.vtk_cells import vtk_order
from pipeline.notices import warn
from pipeline.text import read_text

_PLANE = {3: "triangle", 4: "quad", 6: "triangle6", 8: "quad8", 9: "quad9"}
_SOLID = {4: "tetra", 5: "pyramid", 6: "wedge", 8: "hexahedron", 10: "tetra10", 15: "wedge15", 20: "hexahedron20"}
_FAMILIES = {
    r"(?:DC|AC|C)3D(\d+)": _SOLID,
    r"(?:CPS|CPE|CPEG|CAX|DC2D|AC2D|DCAX|M3D|R3D|S|DS)(\d+)": _PLANE,
    r"STRI(\d)": _PLANE,
    r"(?:T2D|T3D|DC1D)(\d)": {2: "line", 3: "line3"},
    r"(?:B|PIPE)[23](\d)": {1: "line", 2: "line3", 3: "line"},
}
# The corners of the sides S1, S2 and so on.
_SIDES = {
    TRIANGLE: "01 12 20",
    QUAD: "01 12 23 30",
    TETRA: "012 031 132 230",
    WEDGE: "012 354 0341 1452 2530",
    HEXAHEDRON: "0123 4765 0451 1562 2673 3740",
}
_UNSUPPORTED = ("NGEN", "NFILL", "NCOPY", "NMAP", "ELGEN", "ELCOPY", "SYSTEM")
Card = tuple[str, dict[str, str], list[list[str]], int]  # keyword, options, rows, line number
Key = tuple[str, int]  # instance and label


def included_files(path: Path, depth: int = 0) -> Iterator[Path]:
    for name in re.findall(r"(?im)^\s*\*[^*\n][^\n]*\binput\s*=\s*\"?([^\n,\"]+)", read_text(path, limits.MESH_BYTES)):
        if depth > 8:
            raise InputError("its *INCLUDE files include each other. Break the circle.")
        yield (inner := path.parent / name.strip().replace("\\", "/"))
        yield from included_files(inner, depth + 1)


def _cards(path: Path, cards: list[Card]) -> list[Card]:
    for number, line in enumerate(read_text(path, limits.MESH_BYTES).split("\n"), 1):
        words = [word.strip().strip('"') for word in line.split(",")]
        if words[0].startswith("**") or not any(words):
            continue
        if words[0].startswith("*"):
            options = {k.strip().upper(): v.strip().strip('"') for k, _, v in (w.partition("=") for w in words[1:])}
            keyword = " ".join(words[0][1:].upper().split())
            if keyword != "INCLUDE":
                cards.append((keyword, options, [], number))
            if "INPUT" in options:
                _cards(path.parent / options["INPUT"].replace("\\", "/"), cards)
        elif cards:
            cards[-1][2].append(words[:-1] if not words[-1] else words)
    return cards


def _element(name: str) -> Element:
    for pattern, types in _FAMILIES.items():
        if (found := re.match(pattern, name.upper())) and int(found[1]) in types:
            return CELLS[types[int(found[1])]]
    raise InputError(f"the element type {name} is not supported. Remove it, or use a continuum or beam type.")


def _numbers(row: list[str]) -> list[float]:
    return [float(word.upper().replace("D", "E") or 0) for word in row]


@dataclass
class _Reader:
    points: dict[Key, Array] = field(default_factory=dict)
    cells: dict[Key, tuple[Element, list[Key]]] = field(default_factory=dict)
    sets: dict[tuple[str, str], list[Key]] = field(default_factory=dict)  # by NSET or ELSET, and name in capitals
    names: dict[str, str] = field(default_factory=dict)
    left_out: set[Key] = field(default_factory=set)  # masses and springs

    def read(self, cards: list[Card], instance: str = "") -> None:
        parts: dict[str, list[Card]] = {}
        stream = iter(cards)
        for keyword, options, rows, number in stream:
            try:
                if keyword in ("PART", "INSTANCE"):
                    inner = list(iter(lambda k=keyword: _until(stream, f"END {k}"), None))  # type: ignore[misc]
                    if keyword == "PART":
                        parts[options["NAME"].upper()] = inner
                    else:
                        self._place(parts[options["PART"].upper()] + inner, options["NAME"], rows)
                else:
                    self._card(keyword, options, rows, options.get("INSTANCE", instance).upper())
            except (ValueError, KeyError, IndexError, OverflowError) as error:
                raise InputError(
                    f"the *{keyword} block at line {number} is cut short or cites something undefined ({error})."
                ) from error

    def _place(self, cards: list[Card], instance: str, rows: list[list[str]]) -> None:
        """An instance of a part: moved by its first row, then turned about the axis in its second."""
        from scipy.spatial.transform import Rotation

        self.read(cards, instance)
        own = [key for key in self.points if key[0] == instance.upper()]
        points = np.reshape([self.points[key] for key in own], (-1, 3))
        if rows:
            points = points + (_numbers(rows[0]) + [0.0] * 2)[:3]
        if len(rows) > 1:
            start, end, (angle,) = np.split(np.array(_numbers(rows[1])), [3, 6])
            turn = Rotation.from_rotvec((end - start) / np.linalg.norm(end - start) * angle, degrees=True)
            points = turn.apply(points - start) + start
        self.points.update(zip(own, points, strict=True))

    def _card(self, keyword: str, options: dict[str, str], rows: list[list[str]], instance: str) -> None:
        if keyword in _UNSUPPORTED and rows or keyword == "NODE" and options.get("SYSTEM", "R").upper() != "R":
            raise InputError(f"*{keyword} generates or moves nodes, which is not supported. Export a flat mesh.")
        if keyword == "NODE":
            fresh = {(instance, int(row[0])): np.array((_numbers(row[1:]) + [0.0] * 3)[:3]) for row in rows}
            self.points |= fresh
            self._add("NSET", options.get("NSET"), list(fresh), instance)
        elif keyword == "ELEMENT" and re.match("MASS|ROTARYI|SPRING|DASHPOT", options["TYPE"].upper()):
            warn(f"the mesh's {options['TYPE']} elements are left out. State them as [[masses]] or [[supports]].")
            self.left_out |= {(instance, int(row[0])) for row in rows}
        elif keyword == "ELEMENT":
            element = _element(options["TYPE"])
            if element.shape is LINE:  # a beam may name one more node, for its orientation
                rows = [row[: len(element) + 1] for row in rows]
            table = np.array([int(word) for row in rows for word in row]).reshape(-1, len(element) + 1)
            order = [0, 2, 1] if element.name == "line3" else np.argsort(vtk_order(element))
            for label, nodes in zip(table[:, 0].tolist(), table[:, 1:][:, order].tolist(), strict=True):
                self.cells[instance, label] = (element, [(instance, node) for node in nodes])
            self._add("ELSET", options.get("ELSET"), [(instance, label) for label in table[:, 0].tolist()], instance)
        elif keyword in ("NSET", "ELSET"):
            if "GENERATE" in options:
                spans = [range(int(row[0]), int(row[1]) + 1, int(row[2]) if row[2:] else 1) for row in rows]
                defined = self.points if keyword == "NSET" else self.cells
                members = [key for key in defined if key[0] == instance and any(key[1] in span for span in spans)]
            else:
                members = [key for row in rows for word in row if word for key in self._cited(keyword, word, instance)]
            if keyword == "NSET" and "ELSET" in options:
                members += [n for key in self._cited("ELSET", options["ELSET"], instance) for n in self.cells[key][1]]
            self._add(keyword, options[keyword], members, instance)
        elif keyword == "SURFACE" and options.get("TYPE", "ELEMENT").upper() == "ELEMENT":
            sides = [(row[0], int(row[1][1:])) for row in rows if row[1:] and re.fullmatch(r"[Ss]\d", row[1])]
            faces = [self._side(key, side) for word, side in sides for key in self._cited("ELSET", word, instance)]
            self._add("ELSET", options["NAME"], faces, instance)

    def _side(self, key: Key, side: int) -> Key:
        element, nodes = self.cells[key]
        corners = [nodes[int(digit)] for digit in _SIDES[element.shape].split()[side - 1]]
        label = (f"{key[0]} side {side}", key[1])
        self.cells[label] = (lagrange({2: LINE, 3: TRIANGLE, 4: QUAD}[len(corners)], 1), corners)
        return label

    def _cited(self, kind: str, word: str, instance: str) -> list[Key]:
        owner, _, last = word.upper().rpartition(".")
        if last.isdecimal():
            return [(owner or instance, int(last))]
        return self.sets.get((kind, f"{instance}.{word}".upper())) or self.sets[kind, word.upper()]

    def _add(self, kind: str, name: str | None, members: list[Key], instance: str) -> None:
        if name:
            self.names.setdefault(name.upper(), name)
            for key in {name.upper(), f"{instance}.{name}".upper()}:
                self.sets.setdefault((kind, key), []).extend(members)


def _until(stream: Iterator[Card], keyword: str) -> Card | None:
    card = next(stream, None)
    return None if card is None or card[0] == keyword else card


def read_abaqus(path: Path) -> Mesh:
    list(included_files(path))  # refuses a circle
    reader = _Reader()
    reader.read(_cards(path, []))
    nodes = {key: index for index, key in enumerate(reader.points)}
    blocks: list[Block] = []
    numbers: dict[Key, tuple[int, int]] = {}
    counts = [0] * 4
    for element in dict.fromkeys(element for element, _ in reader.cells.values()):
        own = {key: cited for key, (other, cited) in reader.cells.items() if other is element}
        blocks.append((element, np.array([[nodes.get(node, -1) for node in cited] for cited in own.values()])))
        dim = element.shape.dim
        numbers |= {key: (dim, counts[dim] + index) for index, key in enumerate(own)}
        counts[dim] += len(own)
    groups: Groups = {}
    for (kind, name), members in reader.sets.items():
        if name in reader.names:
            members = [key for key in members if kind == "NSET" or key not in reader.left_out]
            known = nodes if kind == "NSET" else numbers
            if missing := [key for key in members if key not in known]:
                raise InputError(f"the set {name} cites the node or element {missing[0][1]}, which is not there.")
            found = np.array([(0, nodes[key]) if kind == "NSET" else numbers[key] for key in members], int)
            for dim in np.unique(found[:, 0]).tolist() if members else [0]:
                groups[reader.names[name], dim] = found[found[:, 0] == dim, 1] if members else found
    return Mesh(np.reshape(list(reader.points.values()), (-1, 3)), blocks, groups)
