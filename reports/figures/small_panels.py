"""Many small time series on common scales, drawn into a single pair of axes.

Each pair of axes costs matplotlib as much time as thousands of points, so a network of thirty sites
would take seconds with one for each.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.dates import AutoDateLocator, ConciseDateFormatter, num2date
from matplotlib.ticker import MaxNLocator
from numpy.typing import ArrayLike

from ghgval.products.base.arrays import Array, Floats, Ints
from ghgval.reports.figures import style
from ghgval.reports.figures.labels import Labels

#: A panel fills this much of its cell. The rest holds its title, and parts it from the next.
_WIDTH = 0.95
_HEIGHT = 0.78


@dataclass(frozen=True)
class SmallPanels:
    """A grid of panels, each in a cell that is one unit wide and high. They count row by row.

    Attributes:
        axes: The axes that hold them all.
        count: The number of panels.
        columns: The number of panels in a row.
        days: The first and last time in each panel, as matplotlib's day numbers.
        values: The lowest and highest value in each panel.
    """

    axes: Axes
    count: int
    columns: int
    days: tuple[float, float]
    values: tuple[float, float]

    def x(self, panel: Ints, days: Array) -> Floats:
        """Place times in their panels, along the horizontal axis."""
        share = (days - self.days[0]) / (self.days[1] - self.days[0])
        return np.asarray(panel % self.columns + _WIDTH * share)

    def y(self, panel: Ints, values: Array) -> Floats:
        """Place values in their panels, along the vertical axis."""
        share = (values - self.values[0]) / (self.values[1] - self.values[0])
        return np.asarray(_HEIGHT * share - panel // self.columns - 1)

    def draw_frames(self, titles: Sequence[str]) -> None:
        """Give each panel its title, its grid and a line at zero, and label the outer ones."""
        panels = np.arange(self.count)
        days, dates = self._date_ticks()
        values = np.asarray(MaxNLocator(3, steps=[1, 2, 5, 10]).tick_values(*self.values))
        values = values[(values >= self.values[0]) & (values <= self.values[1])]
        self._rule(days, values, style.GRID)
        self._rule(np.array(self.days[:1]), np.array([self.values[0]]), "black")
        self._rule(np.array([]), np.zeros(1), style.GREY)
        row, column = np.divmod(panels, self.columns)
        self._write(titles, column + _WIDTH / 2, _HEIGHT - row - 0.97, va="baseline")
        numbers = [f"{value:z.6g}".replace("-", "−") for value in values]
        for panel in panels[:: self.columns]:
            self._write(numbers, 0, self.y(panel, values), ha="right", shift_points=(-2.5, 0))
        for panel in panels[-self.columns :]:
            self._write(dates, self.x(panel, days), -row[panel] - 1.04, va="top")
        rows = style.panel_rows(self.count, self.columns)
        self.axes.set(xlim=(0, self.columns - 1 + _WIDTH), ylim=(-rows, 0), xticks=[], yticks=[])
        self.axes.spines[:].set_visible(False)

    def _write(self, texts: Sequence[str], x: ArrayLike, y: ArrayLike, **look: Any) -> None:
        self.axes.add_artist(Labels(texts, x, y, transform=self.axes.transData, size=8, **look))

    def _date_ticks(self) -> tuple[Floats, list[str]]:
        locator = AutoDateLocator(minticks=2, maxticks=5)  # type: ignore[no-untyped-call]
        days = np.asarray(locator.tick_values(*num2date(self.days)))  # type: ignore[no-untyped-call]
        days = days[(days >= self.days[0]) & (days <= self.days[1])]
        if days.size == 0:
            return days, []
        return days, ConciseDateFormatter(locator).format_ticks(days)  # type: ignore[no-untyped-call]

    def _rule(self, days: Floats, values: Floats, colour: str) -> None:
        """Draw a line across every panel at each of these times and values."""
        look: style.Look = {"colors": colour, "linewidth": 0.8, "zorder": 1, "clip_on": False}
        panel = np.repeat(np.arange(self.count), len(days))
        bottom, top = (self.y(panel, np.array(value)) for value in self.values)
        self.axes.vlines(self.x(panel, np.tile(days, self.count)), bottom, top, **look)
        panel = np.repeat(np.arange(self.count), len(values))
        left, right = (self.x(panel, np.array(day)) for day in self.days)
        self.axes.hlines(self.y(panel, np.tile(values, self.count)), left, right, **look)
