"""Pictures of several states: a sheet of mode shapes, and animations."""

from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from PIL import Image

from pipeline.post.display import Display
from pipeline.post.pictures.canvas import BLUE, colour_bar, colour_scale, page, set_window
from pipeline.post.pictures.charts import along_bar
from pipeline.post.pictures.scene import Scene
from pipeline.solution.fields import DISPLACEMENTS, Fields

_GIF_DPI = 80


def amplitude(fields: Fields) -> float:
    parts = [fields[name] ** 2 for name in (*DISPLACEMENTS, "u") if name in fields]
    return float(np.sqrt(np.sum(parts, axis=0).max()))


def _unit_scale(scene: Scene, fields: Fields) -> float:
    """A mode that only turns its joints or twists its members is not blown up from rounding."""
    turning = max((np.abs(fields[name]).max() for name in ("rx", "ry", "rz") if name in fields), default=0.0)
    return 0.08 * scene.mesh.size / (max(amplitude(fields), 1e-4 * turning * scene.mesh.size) or 1.0)


def _draw(scene: Scene | None, display: Display, axes: Any, fields: Fields, scale: float, limit: float) -> None:
    if scene is None:
        name = "u" if "u" in fields else "ux"
        axes.plot(*along_bar(display, fields[name]), color=BLUE)
        axes.set(ylim=(-1.1 * limit, 1.1 * limit), xlabel="x", ylabel=name)
        axes.grid(color="#e4e8ec")
    else:
        set_window(axes, scene.camera.frame(display.points, margin=0.13), scene.camera, None)
        scene.shape(axes, fields, scale, limit, small=True)


def sheet(scene: Scene | None, display: Display, heading: str, note: str, shapes: list[tuple[str, Fields]]) -> Figure:
    width, height = np.ptp(scene.camera.frame(display.points, margin=0.13), axis=0) if scene else (1.5, 1.0)
    columns = min(len(shapes), 2 if width > 1.4 * height or len(shapes) == 4 else 3)
    rows = -(-len(shapes) // columns)
    figure = page(heading, note, (7.4, 0.9 + rows * (0.35 + min(7.2 / columns * height / width, 3.6))))
    for index, (label, fields) in enumerate(shapes, 1):
        axes = figure.add_subplot(rows, columns, index)
        _draw(scene, display, axes, fields, _unit_scale(scene, fields) if scene else 1.0, amplitude(fields) or 1.0)
        axes.set_title(label, size=10)
    return figure


def animation(
    scene: Scene | None,
    display: Display,
    heading: str,
    note: str,
    frames: Callable[[], Iterable[tuple[str, Fields]]],
    has_size: bool = True,
) -> list[Image.Image]:
    """`frames` is called twice, so that only one is held at a time."""
    limit, low, high = 0.0, np.inf, -np.inf
    for _, fields in frames():
        limit = max(limit, amplitude(fields))
        low, high = (min(low, fields["u"].min()), max(high, fields["u"].max())) if "u" in fields else (0.0, limit)
    scale = 0.08 * scene.mesh.size / (limit or 1.0) if scene else 1.0
    colours, images = colour_scale(np.zeros(0), signed=low < -0.01 * limit, limits=(low, high)), []
    is_scalar = "u" in display.solution.header["unknowns"]
    figure = page(
        heading,
        note + f" Displacements are drawn {scale:.3g} times their size." * (has_size and bool(scene) and not is_scalar),
        (6.4, 5.4),
    )
    figure.set_dpi(_GIF_DPI)
    axes = figure.add_subplot()
    for label, fields in frames():
        axes.clear()
        _draw(scene, display, axes, fields, scale, limit or 1.0)
        if scene and is_scalar:
            colours.set_clim(-limit if low < -0.01 * limit else 0, limit)
            colour_bar(axes, colours, "u")
        axes.set_title(label, size=10)
        figure.canvas.draw()
        figure.set_layout_engine("none")  # so that the frames do not jitter
        images.append(Image.fromarray(np.array(figure.canvas.buffer_rgba())[..., :3]))  # type: ignore[attr-defined]
    return images
