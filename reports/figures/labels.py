"""Many short texts as one artist.

matplotlib measures and lays out each `Text` anew for the PNG and for the PDF, which takes longer
than drawing it. A figure with a row for each site holds hundreds.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from matplotlib.artist import Artist
from matplotlib.backend_bases import RendererBase
from matplotlib.font_manager import FontProperties
from matplotlib.text import Text
from matplotlib.textpath import text_to_path
from matplotlib.transforms import Transform
from numpy.typing import ArrayLike

#: The share of a label's width that lies left of its position.
_SHARE_TO_THE_LEFT = {"left": 0.0, "center": 0.5, "right": 1.0}
#: How far a label's baseline lies below its position, in units of the font's size.
_BASELINE_DROP = {"baseline": 0.0, "center": 0.3, "top": 0.76}


class Labels(Artist):
    """Level texts of one line each, which share their size, colour and alignment.

    Args:
        texts: The texts.
        x: The horizontal position of each, or one for all.
        y: The vertical position of each, or one for all.
        transform: The coordinates that the positions are in.
        size: The size of the font, in points.
        ha: The side of a text that lies at its position: "left", "center" or "right".
        va: The same for its height: "baseline", "center" or "top".
        shift_points: A distance to the right and upwards, by which all are moved.
        colour: Their colour.
    """

    zorder = Text.zorder

    def __init__(
        self,
        texts: Sequence[str],
        x: ArrayLike,
        y: ArrayLike,
        *,
        transform: Transform,
        size: float,
        ha: str = "center",
        va: str = "center",
        shift_points: tuple[float, float] = (0, 0),
        colour: str = "black",
    ) -> None:
        super().__init__()
        self.set_transform(transform)
        self._texts = texts
        self._font = FontProperties(size=size)
        self._colour = colour
        self._positions = np.empty((len(texts), 2))
        self._positions[:, 0] = x
        self._positions[:, 1] = y
        widths = np.array([width_points(text, size) for text in texts])
        self._shifts_points = np.full_like(self._positions, shift_points)
        self._shifts_points[:, 0] -= _SHARE_TO_THE_LEFT[ha] * widths
        self._shifts_points[:, 1] -= _BASELINE_DROP[va] * size

    def draw(self, renderer: RendererBase) -> None:
        """Draw each text from the left end of its baseline. None is clipped."""
        starts = self.get_transform().transform(self._positions)
        starts = starts + renderer.points_to_pixels(self._shifts_points)
        if renderer.flipy():
            starts[:, 1] = renderer.get_canvas_width_height()[1] - starts[:, 1]
        context = renderer.new_gc()
        context.set_foreground(self._colour)
        for text, (x, y) in zip(self._texts, starts.tolist(), strict=True):
            if text:
                renderer.draw_text(context, x, y, text, self._font, angle=0)
        context.restore()


@lru_cache(maxsize=4096)
def width_points(text: str, size: float) -> float:
    """Measure a text in the font of the report's figures."""
    font = FontProperties(size=size)
    return float(text_to_path.get_text_width_height_descent(text, font, ismath=False)[0])
