"""Figures of the bias: by latitude and season, by site, and step by step."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from ghgval.products.base.arrays import Floats
from ghgval.products.result.files import SEASONS
from ghgval.reports.figures import layout, style
from ghgval.reports.figures.labels import Labels
from ghgval.reports.formatting import STEP_NAMES, band_name, excludes_zero
from ghgval.reports.view import PairingView, Row, View, sites_north_first

#: The products at one site are spread over this fraction of the distance between two sites.
_PRODUCT_SPREAD = 0.6
_HALF_LINE_POINTS = 5.3


def heat_map(view: View, pairing: PairingView) -> Figure:
    """Draw the latitude-by-season table as a figure, for a paper or a talk."""
    grid = pairing.grid()
    seasons = [*SEASONS, "All"]
    bands = [band_name(row.band) for row in grid]
    margins = layout.Margins(left=layout.margin_for(bands), right=1, bottom=0.55)
    height = max(0.48 * len(grid), 1.4)
    sheet = layout.new_sheet(1, panel_inches=height, margins=margins, width_inches=6.5)
    (axes,) = sheet.panels
    scale = style.colour_scale(view.colour_limit)
    biases = [[cell["bias"] if cell else np.nan for cell in row.cells] for row in grid]
    look: style.Look = {"cmap": scale.cmap, "norm": scale.norm, "edgecolor": style.WHITE}
    axes.pcolormesh(range(len(seasons)), range(len(grid)), biases, shading="nearest", **look)
    for y, row in enumerate(grid):
        for x, cell in enumerate(row.cells):
            if cell is not None:
                _write_heat_cell(axes, view, cell, x=x, y=y)
    axes.set_xticks(range(len(seasons)), seasons)
    layout.set_rows(axes, len(grid), ruled=False)
    layout.name_rows(axes, bands)
    axes.set_xlabel("Season (* the 95 % interval excludes zero; n counts match-ups)")
    axes.set_title(style.shorten(pairing.name, length=55))
    layout.add_colour_bar(sheet, scale, f"{view.quantity} bias ({view.unit})", open_ended=False)
    return sheet.figure


def site_label(site: Row) -> str:
    """Label a site with its latitude: "edwards01 (35° N)"."""
    hemisphere = "N" if site["latitude"] >= 0 else "S"
    return f"{style.shorten(site['site'], length=22)} ({abs(site['latitude']):.0f}° {hemisphere})"


def product_shift(pairing: PairingView, pairings: Sequence[PairingView]) -> float:
    """Give the distance, in rows, by which a product is drawn beside the middle of a site's row."""
    place = [each.product_index for each in pairings].index(pairing.product_index)
    return _PRODUCT_SPREAD * ((place + 0.5) / len(pairings) - 0.5)


def by_site(view: View, pairings: Sequence[PairingView]) -> Figure:
    """Draw each product's bias at each site of one reference, from north to south."""
    sites = sites_north_first(pairings)
    names = [site_label(site) for site in sites]
    row_of = {site["site"]: row for row, site in enumerate(sites)}
    height = max(len(sites) * (0.12 + 0.06 * len(pairings)), 0.6)
    margins = layout.Margins(left=layout.margin_for(names), top=0.25)
    figure, (axes,) = layout.new_sheet(1, panel_inches=height, margins=margins)
    for pairing in pairings:
        cells = pairing.by("site")
        rows = np.array([row_of[cell["site"]] for cell in cells]) + product_shift(pairing, pairings)
        look = style.product_look(pairing)
        draw_intervals(axes, [cell["bias_ci"] for cell in cells], rows, look["color"])
        biases = np.array([cell["bias"] for cell in cells])
        is_sure = np.array([cell["bias_ci"] is not None for cell in cells])
        look |= {"linestyle": "", "markersize": 4.5}
        axes.plot(biases[is_sure], rows[is_sure], **look)
        axes.plot(biases[~is_sure], rows[~is_sure], markerfacecolor="white", **look)
    style.zero_line(axes, vertical=True)
    layout.set_rows(axes, len(sites))
    layout.name_rows(axes, names)
    axes.set_xlabel(f"{view.quantity} bias with its 95 % interval ({view.unit})")
    axes.grid(True)

    entries = []
    if any(row["bias_ci"] is None for pairing in pairings for row in pairing.by("site")):
        hollow = style.legend_entry(
            "no interval", linestyle="", marker="o", markerfacecolor="white", color=style.GREY
        )
        entries.append(hollow)
    style.product_legend(figure, pairings, entries)
    return figure


def draw_intervals(
    axes: Axes, intervals: Sequence[list[float] | None], rows: Floats, colour: str
) -> None:
    """Draw each interval that there is as a horizontal line in its row."""
    ends = np.array([interval or [np.nan, np.nan] for interval in intervals]).reshape(-1, 2)
    # All intervals are one line, which NaN breaks between them.
    broken = np.column_stack([ends, np.full(len(ends), np.nan)])
    axes.plot(broken.ravel(), np.repeat(rows, 3), color=colour, linewidth=1.3)


def adjustments(view: View, pairings: Sequence[PairingView]) -> Figure:
    """Draw the overall bias after each step, and what all steps together did to each match-up."""
    names = [STEP_NAMES[step["step"]] for step in pairings[0].record["steps"]]
    margins = layout.Margins(left=layout.margin_for(names))
    figure, (step_axes, matchup_axes) = layout.new_sheet(2, panel_inches=2.3, margins=margins)
    for pairing in pairings:
        look = style.product_look(pairing)
        biases = [step["bias"] for step in pairing.record["steps"]]
        step_axes.plot(biases, range(len(biases)), **look)
        latitude = pairing.matchups["reference_latitude"]
        effect = pairing.matchups["difference"] - pairing.matchups["difference_unadjusted"]
        style.draw_points(matchup_axes, latitude.to_numpy(), effect.to_numpy(), look)

    style.zero_line(step_axes, vertical=True)
    layout.set_rows(step_axes, len(names))
    layout.name_rows(step_axes, names)
    step_axes.set_title("Overall bias after each step")
    step_axes.set_xlabel(f"{view.quantity} bias ({view.unit})")
    step_axes.grid(True)

    style.zero_line(matchup_axes)
    matchup_axes.set_title("Effect on each match-up")
    matchup_axes.set_xlabel("Latitude of the reference (° N)")
    matchup_axes.set_ylabel(f"Adjusted minus unadjusted ({view.unit})")
    matchup_axes.grid(True)
    style.product_legend(figure, pairings)
    return figure


def _write_heat_cell(axes: Axes, view: View, cell: Row, *, x: int, y: int) -> None:
    mark = "*" if excludes_zero(cell) else ""
    lines = [f"{view.amounts.signed(cell['bias'])}{mark}", f"n = {cell['n']}"]
    colour = style.cell_colours(cell["bias"], view.colour_limit).text
    look: style.Look = {"transform": axes.transData, "size": style.FONT_POINTS, "colour": colour}
    for line, shift in zip(lines, (_HALF_LINE_POINTS, -_HALF_LINE_POINTS), strict=True):
        axes.add_artist(Labels([line], x, y, shift_points=(0, shift), **look))
