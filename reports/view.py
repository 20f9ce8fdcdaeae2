"""A result, arranged so that sentences, figures and templates can look things up in it.

A pairing is one product against one reference. A cell is one group of its match-ups, such as
those at one site in one season, and summary.json holds a row of statistics for each cell.
"""

from collections.abc import Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Any, NamedTuple

import pandas as pd
import xarray as xr

from ghgval.products.datamodel.gases import GAS_TABLE
from ghgval.products.result.files import SEASONS, Result
from ghgval.reports.formatting import Amounts

#: One entry of a list in summary.json.
Row = dict[str, Any]

#: The two sides of the tropopause, by their keys in the statistics of level flight.
TROPOPAUSE_SIDES = {"UT": "upper troposphere", "LS": "lower stratosphere"}

#: The keys that name a cell. One that is None in a row is pooled over.
_CELL_KEYS = ("site", "latitude_band", "season", "layer")
_NOUN_BY_KIND = {"satellite": "sounding", "station": "measurement", "grid": "sample"}
_MIN_COLOUR_LIMIT_BY_UNIT = {"ppm": 0.5, "ppb": 5.0}


class BandRow(NamedTuple):
    """One row of a latitude-by-season table.

    Attributes:
        band: The southern and northern edge in degrees north, or None for all latitudes.
        cells: The statistics of each season and then of all seasons, with None where there are
            no match-ups.
    """

    band: list[float] | None
    cells: list[Row | None]


class SourceNote(NamedTuple):
    """A remark on the input files of one product or reference.

    Attributes:
        source: The name of the product or reference.
        note: The remark, with its `level` and `text`.
    """

    source: str
    note: Row


@dataclass(frozen=True, kw_only=True)
class PairingView:
    """All that a result holds about one product against one reference.

    Attributes:
        record: The entry in the summary's `pairings`, with the accounting and the adjustments.
        product: The entry in the summary's `products`.
        reference: The entry in the summary's `references`.
        product_index: The product's place in the study, which sets its colour.
        statistics: The rows of statistics for columns or profiles.
        scene_statistics: The rows of statistics by surface and by observing mode.
        level_statistics: The rows of statistics for level flight.
        unadjusted_statistics: The rows of `statistics` before any adjustment, if the result has
            them and they differ.
        months: The bias at each site in each month.
        cycles: The seasonal cycles of both sides, at the sites where they could be fitted.
        averaging: The fit of the scatter to the number of soundings averaged, if there is one.
        calibrations: If the product is of stations, their calibration factors.
        bias_map: If the reference is a satellite, the bias on a grid.
        smoothing_error: The error that the kernels of two satellites leave.
        sampling: If the product is a grid of means, how much of their periods was measured.
        network: The statistics across sites, such as the station-to-station bias.
        explanation: What the bias depends on.
        matchups: One row for each match-up, indexed by its row in the result.
        areas: One row for each area and season in which level flight was compared.
        tracks: The positions along the reference's flights.
        latitude_edges: The edges of the latitude bands, in degrees north.
    """

    record: Row
    product: Row
    reference: Row
    product_index: int
    statistics: list[Row]
    scene_statistics: list[Row]
    level_statistics: list[Row]
    unadjusted_statistics: list[Row]
    months: list[Row]
    cycles: list[Row]
    averaging: Row | None
    calibrations: list[Row]
    bias_map: Row | None
    smoothing_error: Row | None
    sampling: Row | None
    network: Row | None
    explanation: Row | None
    matchups: pd.DataFrame
    areas: pd.DataFrame
    tracks: pd.DataFrame
    latitude_edges: list[float]

    @property
    def name(self) -> str:
        """The pairing's name, such as "lite against tccon"."""
        return f"{self.product['name']} against {self.reference['name']}"

    @property
    def product_kind(self) -> str:
        """What the product is: "satellite", "station" or "grid"."""
        return str(self.product.get("kind", "satellite"))

    @property
    def noun(self) -> str:
        """The word for one value of the product."""
        return _NOUN_BY_KIND[self.product_kind]

    @property
    def has_regions(self) -> bool:
        """Whether the reference's sites are regions that cover the globe."""
        return self.reference["kind"] in ("model", "satellite")

    @property
    def overall(self) -> Row:
        """The statistics pooled over everything."""
        return self.by()[0]

    @property
    def was_adjusted(self) -> bool:
        """Whether any step of the adjustment changed the overall bias."""
        return any(step["change"] for step in self.record["steps"])

    @cached_property
    def site_numbers(self) -> dict[str, int]:
        """The place of each site in the reference's list, by the site's name."""
        return {site["site"]: number for number, site in enumerate(self.reference["sites"])}

    @cached_property
    def _by_grouping(self) -> dict[frozenset[str], list[Row]]:
        rows: dict[frozenset[str], list[Row]] = {}
        for row in self.statistics:
            rows.setdefault(_grouping_of(row), []).append(row)
        return rows

    @property
    def as_read(self) -> "PairingView":
        """The same pairing, whose cells hold the statistics before any adjustment."""
        return replace(self, statistics=self.unadjusted_statistics, scene_statistics=[])

    def by(self, *keys: str) -> list[Row]:
        """Select the statistics that are grouped by exactly these keys, such as "site"."""
        return list(self._by_grouping.get(frozenset(keys), []))

    def grid(self) -> list[BandRow]:
        """Lay out the statistics as a latitude-by-season table."""
        rows = [row for row in self.statistics if row["site"] is None and row["layer"] is None]
        return band_grid(rows, self.latitude_edges)

    def level_grid(self) -> list[BandRow]:
        """Lay out level flight like `grid`, with two cells for each season: UT, then LS."""
        grid = []
        for below, above in zip(self.side_grid("UT"), self.side_grid("LS"), strict=True):
            cells: list[Row | None] = []
            for both_sides in zip(below.cells, above.cells, strict=True):
                cells.extend(both_sides)
            grid.append(BandRow(below.band, cells))
        return grid

    def side_grid(self, side: str) -> list[BandRow]:
        """Lay out level flight like `grid`, on one side of the tropopause: "UT" or "LS"."""
        rows = [row for row in self.level_statistics if row["layer"] == side]
        return band_grid(rows, self.latitude_edges, spanning=self.level_statistics)


class View:
    """A whole result, arranged by pairing.

    Attributes:
        summary: The content of summary.json.
        dataset: The content of matchups.nc.
        maps: The monthly maps, if the study made any.
        comparison: The comparison of versions, if there is one.
        unit: The unit of all mole fractions, "ppm" or "ppb".
        amounts: The formatter for values in that unit.
        gas: The typeset formula of the gas, such as "CO₂".
        has_profiles: Whether anything other than columns was compared.
        quantity: What was compared: "XCO₂", or "CO₂" if profiles are among the values.
        all_pairings: Every product against every reference.
        pairings: The pairings that have match-ups.
        unmatched: The pairings that have none.
        level_pairings: The pairings that have statistics of level flight.
    """

    def __init__(self, result: Result) -> None:
        self.summary = result.summary
        self.dataset = result.dataset
        self.maps = result.maps
        self.comparison: Row | None = self.summary.get("comparison")
        self.unit: str = self.summary["unit"]
        self.amounts = Amounts(self.unit)
        self.gas = GAS_TABLE[self.summary["gas"]].typeset
        self.has_profiles = any(row["comparison"] != "column" for row in self.summary["statistics"])
        self.quantity = self.gas if self.has_profiles else f"X{self.gas}"

        tables = {name: result.table(name) for name in ("matchup", "area", "track")}
        self.all_pairings = [
            _pairing_view(self.summary, record, tables) for record in self.summary["pairings"]
        ]
        self.pairings = [pairing for pairing in self.all_pairings if pairing.statistics]
        self.unmatched = [pairing for pairing in self.all_pairings if not pairing.statistics]
        self.level_pairings = [pairing for pairing in self.all_pairings if pairing.level_statistics]

    def without_soundings(self) -> "View":
        """Give the same view without `dataset`, whose soundings are too many to send to workers."""
        view = copy(self)
        view.dataset = xr.Dataset()
        return view

    @cached_property
    def by_reference(self) -> list[list[PairingView]]:
        """The pairings with match-ups, in one list for each reference that has any."""
        groups = []
        for reference in self.summary["references"]:
            pairings = [pairing for pairing in self.pairings if pairing.reference is reference]
            if pairings:
                groups.append(pairings)
        return groups

    @property
    def period(self) -> tuple[str, str]:
        """The UTC days of the first and the last matched sounding. It needs a match-up."""
        start = min(pairing.record["start"] for pairing in self.pairings)
        end = max(pairing.record["end"] for pairing in self.pairings)
        return start[:10], end[:10]

    @property
    def least_colour_limit(self) -> float:
        """The bias that every colour scale reaches, so that a negligible bias stays pale."""
        return _MIN_COLOUR_LIMIT_BY_UNIT[self.unit]

    @cached_property
    def colour_limit(self) -> float:
        """The bias at the ends of the colour scale, which all heat maps share."""
        # A comparison of results has statistics, but no pairings.
        cells = [] if self.all_pairings else self.summary["statistics"]
        cells = [cell for cell in cells if _grouping_of(cell) == {"latitude_band", "season"}]
        for pairing in self.pairings:
            cells += pairing.by("latitude_band", "season")
        for pairing in self.level_pairings:
            cells += pairing.level_statistics
        largest_bias = max((abs(cell["bias"]) for cell in cells), default=0.0)
        return max(float(largest_bias), self.least_colour_limit)

    @cached_property
    def notes(self) -> list[SourceNote]:
        """Every remark on the inputs, with the warnings first."""
        warnings = []
        others = []
        for source in self.summary["products"] + self.summary["references"]:
            for note in source["notes"]:
                if note["level"] == "warning":
                    warnings.append(SourceNote(source["name"], note))
                else:
                    others.append(SourceNote(source["name"], note))
        return warnings + others

    @property
    def warnings(self) -> list[SourceNote]:
        """The remarks on the inputs that are warnings."""
        return [entry for entry in self.notes if entry.note["level"] == "warning"]


def matched_site_names(pairings: Sequence[PairingView]) -> set[str]:
    """Name the sites that have a match-up in any of the pairings."""
    return {row["site"] for pairing in pairings for row in pairing.by("site")}


def sites_north_first(pairings: Sequence[PairingView]) -> list[Row]:
    """List the sites that have a match-up in any of the pairings, which share one reference."""
    matched = matched_site_names(pairings)
    sites = [site for site in pairings[0].reference["sites"] if site["site"] in matched]
    return sorted(sites, key=lambda site: -site["latitude"])


def band_grid(
    rows: list[Row], edges: list[float], *, spanning: list[Row] | None = None
) -> list[BandRow]:
    """Lay out rows by latitude band and season.

    Args:
        rows: At most one row for each `latitude_band` and `season`, either of which may be None.
        edges: The edges of the latitude bands, from south to north.
        spanning: The rows whose northernmost and southernmost bands bound the table, so that
            several tables can have the same bands. The default is `rows`.

    Returns:
        The bands from north to south, and then one row for all latitudes.
    """
    bands = [list(band) for band in pairwise(edges)]
    filled = [bands.index(row["latitude_band"]) for row in spanning or rows if row["latitude_band"]]
    shown = bands[min(filled) : max(filled) + 1]
    grid = []
    for band in (*reversed(shown), None):
        by_season = {row["season"]: row for row in rows if row["latitude_band"] == band}
        grid.append(BandRow(band, [by_season.get(season) for season in (*SEASONS, None)]))
    return grid


def _grouping_of(row: Row) -> frozenset[str]:
    return frozenset(key for key in _CELL_KEYS if row[key] is not None)


def _pairing_view(summary: Row, record: Row, tables: dict[str, pd.DataFrame]) -> PairingView:
    """Gather what belongs to one entry of the summary's `pairings`."""
    product = record["product"]
    reference = record["reference"]
    product_index = [entry["name"] for entry in summary["products"]].index(product)
    references = {entry["name"]: entry for entry in summary["references"]}
    statistics = _entries_of(summary["statistics"], record)
    return PairingView(
        record=record,
        product=summary["products"][product_index],
        reference=references[reference],
        product_index=product_index,
        statistics=[row for row in statistics if row["comparison"] != "level flight"],
        scene_statistics=_entries_of(summary["statistics_by_scene"], record),
        level_statistics=[row for row in statistics if row["comparison"] == "level flight"],
        # A result of the first release lacks the next keys, and some kinds of study do too.
        unadjusted_statistics=_entries_of(summary.get("statistics_unadjusted", []), record),
        months=_entries_of(summary.get("statistics_by_month", []), record),
        cycles=_entries_of(summary.get("seasonal_cycles", []), record),
        averaging=_only_entry_of(summary.get("averaging", []), record),
        calibrations=_entries_of(summary.get("calibration", []), record),
        bias_map=_only_entry_of(summary.get("bias_maps", []), record),
        smoothing_error=_only_entry_of(summary.get("smoothing_errors", []), record),
        sampling=_only_entry_of(summary.get("sampling", []), record),
        network=_only_entry_of(summary["network"], record),
        explanation=_only_entry_of(summary["explanations"], record),
        matchups=_rows_where(tables["matchup"], product=product, reference=reference),
        areas=_rows_where(tables["area"], product=product, reference=reference),
        tracks=_rows_where(tables["track"], reference=reference),
        latitude_edges=summary["study"]["statistics"]["latitude_edges"],
    )


def _entries_of(entries: list[Row], record: Row) -> list[Row]:
    """Select the entries that have the product and the reference of `record`."""
    return [
        entry
        for entry in entries
        if entry["product"] == record["product"] and entry["reference"] == record["reference"]
    ]


def _only_entry_of(entries: list[Row], record: Row) -> Row | None:
    found = _entries_of(entries, record)
    return found[0] if found else None


def _rows_where(table: pd.DataFrame, **labels: str) -> pd.DataFrame:
    """Select the rows with these labels. An empty table may have no columns to select by."""
    if table.empty:
        return table
    matches = table[list(labels)] == list(labels.values())
    return table[matches.all(axis="columns")]
