"""Panels at fixed margins. matplotlib's own layout takes longer than the drawing itself."""

from collections.abc import Sequence
from itertools import compress
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.cm import ScalarMappable
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.markers import TICKDOWN, TICKLEFT, TICKRIGHT
from matplotlib.transforms import Transform

from ghgval.products.base.arrays import Floats
from ghgval.reports.figures import style
from ghgval.reports.figures.labels import Labels, width_points

#: The distances from a panel to the labels of its horizontal and its vertical axis.
_X_LABEL_INCHES = 0.27
_Y_LABEL_INCHES = 0.55
_ROW_NAME_POINTS = 8
_ROW_NAME_GAP_INCHES = 0.06
_COLOUR_BAR_INCHES = (0.14, 2.4)
_GRID_LOOK: style.Look = {"color": style.GRID, "linewidth": 0.8, "zorder": 0.5}
_TICK_LOOK: style.Look = {"color": "black", "markersize": 3.5, "markeredgewidth": 0.8}
#: For each side of a panel: the marker of its ticks, and how their labels are set beside them.
_TICK_MARKERS: style.Look = {"bottom": TICKDOWN, "left": TICKLEFT, "right": TICKRIGHT}
_TICK_LABEL_LOOKS: dict[str, style.Look] = {
    "bottom": {"va": "top", "shift_points": (0, -7)},
    "left": {"ha": "right", "shift_points": (-7, -0.5)},
    "right": {"ha": "left", "shift_points": (7, -0.5)},
}


class Margins(NamedTuple):
    """The space around and between panels, in inches.

    The defaults hold a title, the labels of both axes, and one line of legend.
    """

    left: float = 0.8
    right: float = 0.2
    top: float = 0.4
    bottom: float = 0.85
    across: float = 0.85
    down: float = 0.8


class Sheet(NamedTuple):
    """A figure and its panels, which are listed row by row."""

    figure: Figure
    panels: list[Axes]


def new_sheet(
    count: int,
    *,
    panel_inches: float,
    margins: Margins | None = None,
    columns: int = style.PANEL_COLUMNS,
    width_inches: float = style.WIDTH_INCHES,
) -> Sheet:
    """Make a figure with panels of one size.

    Args:
        count: The number of panels.
        panel_inches: The height of each. It is reduced if the figure would grow too tall.
        margins: The space around and between them.
        columns: The greatest number of panels in a row.
        width_inches: The width of the figure.
    """
    margins = margins or Margins()
    columns = min(count, columns)
    rows = style.panel_rows(count, columns)
    height = min(panel_inches, style.MAX_HEIGHT_INCHES / rows)
    width = (width_inches - margins.left - margins.right - (columns - 1) * margins.across) / columns
    height_inches = margins.top + rows * height + (rows - 1) * margins.down + margins.bottom
    figure = Figure((width_inches, height_inches))
    panels = []
    for place in range(count):
        row, column = divmod(place, columns)
        left = margins.left + column * (width + margins.across)
        bottom = margins.bottom + (rows - 1 - row) * (height + margins.down)
        panels.append(add_panel(figure, left=left, bottom=bottom, width=width, height=height))
    return Sheet(figure, panels)


def add_panel(figure: Figure, *, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add a panel whose place and size are given in inches."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    # A label that is left to find its own place measures every tick label at every drawing.
    axes.xaxis.set_label_coords(0.5, -_X_LABEL_INCHES / height)
    axes.yaxis.set_label_coords(-_Y_LABEL_INCHES / width, 0.5)
    axes.locator_params(nbins=6, steps=[1, 2, 5, 10])
    return axes


def margin_for(names: Sequence[str]) -> float:
    """Measure the left margin, in inches, that `name_rows` needs for these names."""
    widths = [width_points(name, _ROW_NAME_POINTS) for name in names]
    return 1.05 * max(widths, default=0.0) / style.POINTS_PER_INCH + 3 * _ROW_NAME_GAP_INCHES


def set_rows(axes: Axes, count: int, *, ruled: bool = True) -> None:
    """Make the vertical axis count rows, from 0 at the top, and rule a line along each."""
    axes.set_ylim(max(count, 1) - 0.5, -0.5)
    axes.yaxis.set_visible(False)
    if ruled:
        _rule(axes, axes.yaxis, np.arange(count, dtype=float))


def name_rows(axes: Axes, names: Sequence[str]) -> None:
    """Write a name to the left of each row."""
    labels = Labels(
        names,
        0,
        np.arange(len(names)),
        transform=axes.get_yaxis_transform(),
        size=_ROW_NAME_POINTS,
        ha="right",
        shift_points=(-_ROW_NAME_GAP_INCHES * style.POINTS_PER_INCH, 0),
    )
    axes.add_artist(labels)


def add_colour_bar(sheet: Sheet, scale: ScalarMappable, label: str, *, open_ended: bool) -> None:
    """Put a colour bar into the right margin, which must be an inch wide, beside the first row."""
    first = sheet.panels[0].bbox
    width, longest = _COLOUR_BAR_INCHES
    height = min(longest, first.height / sheet.figure.dpi)
    bar = add_panel(
        sheet.figure,
        left=sheet.figure.get_figwidth() - 0.85,
        bottom=first.y1 / sheet.figure.dpi - height,
        width=width,
        height=height,
    )
    extend = "both" if open_ended else "neither"
    sheet.figure.colorbar(scale, cax=bar, label=label, extend=extend)
    bar.yaxis.set_label_coords(1 + 0.5 / width, 0.5)
    bar.locator_params(axis="y", nbins=4)


def fix_ticks(figure: Figure) -> None:
    """Replace each axis of a finished sheet with lines and labels that look the same.

    An axis makes five artists for each tick, and works them out anew for each file. Here all its
    ticks together take three.
    """
    for axes in figure.axes:
        for axis in (axes.xaxis, axes.yaxis):
            if axes.axison and axis.get_visible():
                _draw_ticks(axes, axis)
                axis.set_visible(False)
                axes.add_artist(axis.label).set_clip_on(False)


def _draw_ticks(axes: Axes, axis: Axis) -> None:
    ticks, texts = _ticks_in_view(axis)
    if not texts:
        return
    if axis.get_tick_params()["gridOn"]:
        _rule(axes, axis, ticks)
    side: str = axis.get_label_position()
    edge = np.full(len(ticks), 1.0 if side == "right" else 0.0)
    x, y, transform = _along(axes, axis, ticks, across=edge)
    marks = Line2D(x, y, linestyle="", marker=_TICK_MARKERS[side], clip_on=False, **_TICK_LOOK)
    axes.add_artist(marks).set_transform(transform)
    look = _TICK_LABEL_LOOKS[side]
    axes.add_artist(Labels(texts, x, y, transform=transform, size=style.FONT_POINTS, **look))
    _write_offset(axes, axis)


def _ticks_in_view(axis: Axis) -> tuple[Floats, list[str]]:
    """Ask an axis where its ticks are and what they say, without making their artists."""
    ticks = np.asarray(axis.get_majorticklocs(), dtype=float)
    texts = axis.get_major_formatter().format_ticks(ticks.tolist())
    low, high = sorted(axis.get_view_interval())
    rounding = 1e-10 * (high - low)
    in_view = (ticks >= low - rounding) & (ticks <= high + rounding)
    return ticks[in_view], list(compress(texts, in_view))


def _write_offset(axes: Axes, axis: Axis) -> None:
    """Write what the labels of an axis leave out, such as a year or a power of ten, at its end."""
    offset = axis.get_major_formatter().get_offset()
    if not offset:
        return
    look: style.Look = {"xycoords": "axes fraction", "textcoords": "offset points"}
    if axis is axes.xaxis:
        axes.annotate(offset, (1, 0), (0, -19), ha="right", va="top", **look)
    else:
        axes.annotate(offset, (0, 1), (0, 3), **look)


def _rule(axes: Axes, axis: Axis, values: Floats) -> None:
    """Rule a line across a panel at each value of an axis, as one line that NaN breaks."""
    across = np.tile([0, 1, np.nan], len(values))
    x, y, transform = _along(axes, axis, np.repeat(values, 3), across=across)
    axes.add_artist(Line2D(x, y, transform=transform, snap=True, **_GRID_LOOK))


def _along(
    axes: Axes, axis: Axis, values: Floats, *, across: Floats
) -> tuple[Floats, Floats, Transform]:
    """Give x, y and the transform of points at values of an axis, and shares of the way across."""
    if axis is axes.xaxis:
        return values, across, axes.get_xaxis_transform()
    return across, values, axes.get_yaxis_transform()
