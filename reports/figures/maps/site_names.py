"""The names of the sites on a map, each clear of all markers and of the other names.

Positions are in points from the figure's bottom left. A box is its left, bottom, right and top.
"""

from collections.abc import Sequence
from functools import partial
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.transforms import Affine2D, Bbox

from ghgval.products.base.arrays import Array, Floats
from ghgval.reports.figures import style
from ghgval.reports.figures.labels import Labels, width_points
from ghgval.reports.view import Row

_FONT_POINTS = 7.0
_PADDING_POINTS = 1.0
_MARKER_POINTS = 6
#: The places for a name are tried at each of these distances from its site, in each direction.
_DISTANCES_POINTS = (5, 16, 26, 36, 48, 62, 80)
_DIRECTIONS_DEGREES = (0, 180, 45, 135, -45, -135, 20, 160, -20, -160, 80, -80, 100, -100)
#: A name further than this from its site is joined to it by a line.
_MAX_DISTANCE_WITHOUT_LINE_POINTS = 10
#: Such a line is checked for obstacles at this many points.
_LINE_SAMPLES = 16
#: If only a few names find no place, all are placed again, up to this many times in all.
_ATTEMPTS = 3
_MAX_NAMES_RETRIED = 5


class NamePlace(NamedTuple):
    """The box that a name fills, and the points (point, 2) of the line to it, if it needs one."""

    box: Floats
    line: Floats


def name_sites(axes: Axes, named: Sequence[Row], shown: Sequence[Row]) -> list[tuple[str, Bbox]]:
    """Name sites at the first free place around each. A site with no such place has no name.

    Args:
        axes: A map that has its final shape.
        named: The sites to name. The first have the first choice of place.
        shown: All sites that have a marker.

    Returns:
        The box that the marker and the name of each named site fill, with the site's name.
    """
    to_points = Affine2D().scale(style.POINTS_PER_INCH / axes.figure.dpi)
    frame = to_points.transform(axes.bbox.get_points()).ravel()
    positions = (axes.transData + to_points).transform(_coordinates(named))
    markers = (axes.transData + to_points).transform(_coordinates(shown))
    texts = [style.shorten(site["site"], length=20) for site in named]
    widths = [width_points(text, _FONT_POINTS) for text in texts]
    places = place_names(positions, widths, markers=markers, frame=frame)
    _write_names(axes, [texts[number] for number in places], list(places.values()))
    boxes = list(enumerate(_squares(positions, _MARKER_POINTS)))
    boxes += [(number, place.box) for number, place in places.items()]
    return [(named[number]["site"], Bbox.from_extents(*box)) for number, box in boxes]


def place_names(
    positions: Floats, widths: Sequence[float], *, markers: Floats, frame: Floats
) -> dict[int, NamePlace]:
    """Find places for names, so that none covers a marker, another name or the line to one.

    Args:
        positions: The sites to name (site, 2).
        widths: The width of each one's name.
        markers: All sites that have a marker (site, 2).
        frame: The box that the names must stay in.

    Returns:
        The place of each name that has found one, by its index.
    """
    order = list(range(len(positions)))
    best: dict[int, NamePlace] = {}
    for _ in range(_ATTEMPTS):
        places = _place_in_turn(order, positions, widths, markers=markers, frame=frame)
        best = max(best, places, key=len)
        if not 0 < len(order) - len(best) <= _MAX_NAMES_RETRIED:
            break
        # The names that were shut in by others choose first in the next attempt.
        order.sort(key=places.__contains__)
    return best


def _place_in_turn(
    order: list[int], positions: Floats, widths: Sequence[float], *, markers: Floats, frame: Floats
) -> dict[int, NamePlace]:
    places = {}
    taken = _squares(markers, _MARKER_POINTS)
    names = np.empty((0, 4))
    for number in order:
        position = positions[number]
        # A line that passes over another site could be taken for that site's, so it comes last.
        is_apart = np.abs(markers - position).max(axis=1) > _MARKER_POINTS / 2
        others = np.vstack([names, _squares(markers[is_apart], _MARKER_POINTS)])
        search = partial(_first_free_place, position, widths[number], frame=frame, taken=taken)
        place = search(uncrossed=others) or search(uncrossed=names)
        if place is not None:
            places[number] = place
            taken = np.vstack([taken, place.box, _squares(place.line, 0)])
            names = np.vstack([names, place.box])
    return places


def _first_free_place(
    position: Floats, width: float, *, frame: Floats, taken: Floats, uncrossed: Floats
) -> NamePlace | None:
    """Find the nearest place that is not `taken`, and whose line keeps out of `uncrossed`."""
    angles = np.radians(_DIRECTIONS_DEGREES)
    directions = np.column_stack([np.cos(angles), np.sin(angles)])
    size = np.array([width, _FONT_POINTS]) + 2 * _PADDING_POINTS
    for distance in _DISTANCES_POINTS:
        # A name's box touches such an anchor with the middle of the end that faces the site.
        anchors = position + distance * directions
        centres = anchors + np.outer(np.sign(directions[:, 0]), [size[0] / 2, 0])
        boxes = np.hstack([centres - size / 2, centres + size / 2])
        is_inside = (boxes[:, :2] >= frame[:2]).all(1) & (boxes[:, 2:] <= frame[2:]).all(1)
        n_samples = _LINE_SAMPLES if distance > _MAX_DISTANCE_WITHOUT_LINE_POINTS else 0
        for free in np.flatnonzero(is_inside & ~_overlaps(boxes, taken)):
            line = np.linspace(position, anchors[free], n_samples)
            if not _overlaps(_squares(line, 0), uncrossed).any():
                return NamePlace(boxes[free], line)
    return None


def _coordinates(sites: Sequence[Row]) -> Floats:
    return np.reshape([(site["longitude"], site["latitude"]) for site in sites], (-1, 2))


def _squares(centres: Floats, side: float) -> Floats:
    return np.hstack([centres - side / 2, centres + side / 2])


def _overlaps(boxes: Floats, others: Floats) -> Array:
    """Tell for each box whether it overlaps any of the others."""
    left, bottom, right, top = boxes.T[:, :, None]
    across = (left < others[:, 2]) & (right > others[:, 0])
    return np.asarray(np.any(across & (bottom < others[:, 3]) & (top > others[:, 1]), axis=1))


def _write_names(axes: Axes, texts: list[str], places: list[NamePlace]) -> None:
    """Write each name on a pale ground, so that tracks and match-ups do not obscure it."""
    points = Affine2D().scale(1 / style.POINTS_PER_INCH) + axes.figure.dpi_scale_trans
    boxes = np.reshape([place.box for place in places], (-1, 4))
    corners = boxes[:, [[0, 1], [2, 1], [2, 3], [0, 3]]]
    lines = [place.line[[0, -1]] for place in places if len(place.line)]
    above: style.Look = {"transform": points, "zorder": Labels.zorder}
    axes.add_artist(PolyCollection(list(corners), color=style.WHITE, alpha=0.7, lw=0, **above))
    axes.add_artist(LineCollection(lines, color="black", linewidth=0.4, **above))
    x, y = corners.mean(axis=1).T
    axes.add_artist(Labels(texts, x, y, transform=points, size=_FONT_POINTS))
