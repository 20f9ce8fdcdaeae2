"""Maps of the reference's sites and flights."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.transforms import Bbox

from ghgval.products.base.arrays import Array
from ghgval.reports.figures import layout, style
from ghgval.reports.figures.maps.coastlines import draw_land
from ghgval.reports.figures.maps.site_names import name_sites
from ghgval.reports.view import PairingView, Row, matched_site_names

_HEIGHT_INCHES = 4.0
_MARGINS = layout.Margins(top=0.25)
_TRACK_LOOK: style.Look = {"color": "#7b6fa8", "linewidth": 0.5, "alpha": 0.7}
#: Sites with match-ups lie above those without, which are at 2, and below the names.
_MATCHED_ZORDER = 2.1

_MARGIN_DEGREES = 4
#: A region that needs a map of this many degrees of latitude is shown on the whole world.
_MAX_REGION_DEGREES = 45
#: A region nearer to a pole is stretched as if it lay here, since the stretch grows without bound.
_MAX_STRETCH_LATITUDE = 70

#: Of more sites than this, only those with match-ups are named.
_MAX_SITES_NAMED = 40


def site_map(pairings: Sequence[PairingView]) -> style.LinkedFigure:
    """Draw the sites of one reference, and each product's match-ups around them.

    Returns:
        The figure, with a link on each site that has match-ups.
    """
    sites = _sites_shown(pairings)
    tracks = pairings[0].tracks
    figure, (axes,) = layout.new_sheet(1, panel_inches=_HEIGHT_INCHES, margins=_MARGINS)
    draw_base_map(
        axes, _coordinate(pairings, "longitude"), _coordinate(pairings, "latitude"), tracks
    )
    for pairing in pairings:
        longitude, latitude = pairing.matchups[["longitude", "latitude"]].to_numpy().T
        style.draw_points(axes, longitude, latitude, style.product_look(pairing))

    matched_names = matched_site_names(pairings)
    matched = [site for site in sites if site["site"] in matched_names]
    unmatched = [site for site in sites if site["site"] not in matched_names]
    noun = "region" if pairings[0].has_regions else "site"
    entries = []
    if matched:
        entries += _draw_sites(axes, matched, fill="black", label=f"{noun} with match-ups")
        entries[0].set_zorder(_MATCHED_ZORDER)
    if unmatched:
        entries += _draw_sites(axes, unmatched, fill="white", label="site without")
    if not tracks.empty:
        entries.append(style.legend_entry("flight", **_TRACK_LOOK))
    style.product_legend(figure, pairings, entries)

    # Names are placed by their size on the page, so the map must have its final shape.
    axes.apply_aspect()
    named = matched + unmatched if len(sites) <= _MAX_SITES_NAMED else matched
    boxes = name_sites(axes, named, sites)
    links = [_link(figure, site, box) for site, box in boxes if site in matched_names]
    return style.LinkedFigure(figure, links)


def area_map(pairing: PairingView) -> Figure:
    """Draw the flights, and the centre of the level flight in each area that was compared."""
    longitude = pairing.areas["reference_longitude"].to_numpy()
    latitude = pairing.areas["reference_latitude"].to_numpy()
    figure, (axes,) = layout.new_sheet(1, panel_inches=_HEIGHT_INCHES, margins=_MARGINS)
    draw_base_map(axes, longitude, latitude, pairing.tracks)
    for side, side_look in style.SIDE_LOOKS.items():
        on_side = pairing.areas["layer"] == side
        look = style.product_look(pairing) | side_look
        axes.plot(
            longitude[on_side], latitude[on_side], linestyle="", markersize=5, label=side, **look
        )
    axes.plot([], [], label="flight", **_TRACK_LOOK)
    style.legend_below(figure, axes.get_lines()[-len(style.SIDE_LOOKS) - 1 :])
    return figure


def _sites_shown(pairings: Sequence[PairingView]) -> list[Row]:
    """List all sites of a reference or, if they are regions, those that have match-ups."""
    sites = list(pairings[0].reference["sites"])
    matched = matched_site_names(pairings)
    return [site for site in sites if site["site"] in matched or not pairings[0].has_regions]


def _coordinate(pairings: Sequence[PairingView], name: str) -> Array:
    """Gather the "longitude" or the "latitude" of all sites and match-ups."""
    of_sites = [site[name] for site in _sites_shown(pairings)]
    of_matchups = [pairing.matchups[name] for pairing in pairings]
    return np.concatenate([of_sites, *of_matchups])


def draw_base_map(axes: Axes, longitude: Array, latitude: Array, tracks: pd.DataFrame) -> None:
    """Draw land and flight tracks, on a map that holds the tracks and the given points."""
    if not tracks.empty:
        longitude = np.append(longitude, tracks["reference_longitude"])
        latitude = np.append(latitude, tracks["reference_latitude"])
    _set_extent(axes, longitude, latitude)
    draw_land(axes)
    if not tracks.empty:
        _draw_tracks(axes, tracks)
    axes.set(xlabel="Longitude (° E)", ylabel="Latitude (° N)")
    axes.spines[:].set_visible(True)


def _set_extent(axes: Axes, longitude: Array, latitude: Array) -> None:
    """Show the region of the points on a map twice as wide as it is high, or else the world."""
    height_degrees = max(np.ptp(longitude) / 2, np.ptp(latitude)) + _MARGIN_DEGREES
    if height_degrees >= _MAX_REGION_DEGREES:
        axes.set(xlim=(-180, 180), ylim=(-90, 90), aspect=1)
        axes.set(xticks=range(-180, 181, 60), yticks=range(-90, 91, 30))
        return
    middle_longitude = (longitude.max() + longitude.min()) / 2
    middle_latitude = (latitude.max() + latitude.min()) / 2
    # This makes a kilometre as long from east to west as from north to south.
    stretch = 1 / np.cos(np.radians(min(abs(middle_latitude), _MAX_STRETCH_LATITUDE)))
    half_width = height_degrees * stretch
    half_height = height_degrees / 2
    axes.set_xlim(max(middle_longitude - half_width, -180), min(middle_longitude + half_width, 180))
    axes.set_ylim(max(middle_latitude - half_height, -90), min(middle_latitude + half_height, 90))
    axes.set_aspect(stretch)


def _draw_tracks(axes: Axes, tracks: pd.DataFrame) -> None:
    """Draw all flights as one line, which NaN breaks between flights and at the date line."""
    longitude = tracks["reference_longitude"].to_numpy()
    latitude = tracks["reference_latitude"].to_numpy()
    starts_flight = np.diff(tracks["flight"]) != 0
    crosses_date_line = np.abs(np.diff(longitude)) > 180
    breaks = np.flatnonzero(starts_flight | crosses_date_line) + 1
    longitude = np.insert(longitude, breaks, np.nan)
    latitude = np.insert(latitude, breaks, np.nan)
    axes.plot(longitude, latitude, zorder=1, **_TRACK_LOOK)


def _draw_sites(axes: Axes, sites: list[Row], *, fill: str, label: str) -> list[Line2D]:
    return axes.plot(
        [site["longitude"] for site in sites],
        [site["latitude"] for site in sites],
        linestyle="",
        marker="*",
        markersize=7,
        markeredgewidth=0.6,
        markerfacecolor=fill,
        color="black",
        clip_on=False,
        label=label,
    )


def _link(figure: Figure, site: str, box_points: Bbox) -> style.SiteLink:
    width, height = figure.get_size_inches() * style.POINTS_PER_INCH
    return style.SiteLink(
        site,
        left=box_points.x0 / width,
        top=1 - box_points.y1 / height,
        width=box_points.width / width,
        height=box_points.height / height,
    )
