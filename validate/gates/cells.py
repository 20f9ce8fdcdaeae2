"""The cells that a gate judges, and the value of a metric in each."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from ghgval.products.base.long_arrays import sd
from ghgval.products.base.pieces import computed_column, with_columns
from ghgval.products.result.files import SEASONS
from ghgval.validate.compare.common_sample import CommonSample
from ghgval.validate.compare.series import PairedSeries
from ghgval.validate.compare.versions import Matched, soundings_in
from ghgval.validate.stats.network import network_statistics
from ghgval.validate.stats.paired import OF_MATCHUPS, Change, across_sites, paired_change, statistic
from ghgval.validate.study.gate_rules import CELL_KEYS, COUNTS, Gate
from ghgval.validate.study.schema import Statistics

#: The values of `cell_keys` in one cell.
CellKey = tuple[Any, ...]


@dataclass(frozen=True)
class Cell:
    """Match-ups, layers or areas of level flight, with `site` as a number."""

    matchups: pd.DataFrame
    site_names: Sequence[str]
    #: The single soundings of these match-ups and others. Layers and areas have none.
    pairs: pd.DataFrame | None = None
    product_yield: float = np.nan

    def value(self, metric: str, settings: Statistics) -> float:
        """Compute one of the gates' metrics, which is NaN if it cannot be computed."""
        if metric == "yield":
            return self.product_yield
        if metric == "count":
            return float(len(self.matchups))
        if metric == "n_soundings":
            return float(self.matchups["n_soundings"].sum())
        if metric in OF_MATCHUPS:
            return statistic(metric, self.matchups, settings)
        if metric == "sounding_sd":
            return sd(self._soundings()["difference"].to_numpy())
        return float(self._network(settings).get(metric, np.nan))

    def change_from(self, before: "Cell", metric: str, settings: Statistics) -> Change:
        """Compute the change of a metric from a cell with the same match-ups, row for row."""
        if metric in OF_MATCHUPS:
            return paired_change(metric, before.matchups, self.matchups, settings)
        if metric == "sounding_sd":
            return Change(before.value(metric, settings), self.value(metric, settings))
        old = before._network(settings)
        new = self._network(settings)
        sites = zip(old["sites"], new["sites"], strict=True)
        steps = np.array([b.get(metric, np.nan) - a.get(metric, np.nan) for a, b in sites])
        steps = steps[~np.isnan(steps)]
        interval = across_sites(steps, settings) if steps.size else None
        return Change(old.get(metric, np.nan), new.get(metric, np.nan), interval)

    def _soundings(self) -> pd.DataFrame:
        if self.pairs is None:
            return pd.DataFrame({"difference": []})
        return soundings_in(self.matchups, self.pairs)

    def _network(self, settings: Statistics) -> dict[str, Any]:
        if self.pairs is None:
            return {"sites": []}
        soundings = self._soundings()
        site_of = self.matchups.set_index("matchup")["site"]
        site = computed_column(soundings, lambda piece: piece["matchup"].map(site_of), np.int64)
        soundings = with_columns(soundings, site=site)
        return network_statistics(self.matchups, soundings, self.site_names, settings)


@dataclass(frozen=True)
class CommonCell:
    """One cell in the baseline and in the result, on their common sample."""

    before: Cell
    after: Cell
    #: The series whose rows these are.
    series: PairedSeries


def own_cells(
    matched: Matched, gate: Gate, settings: Statistics, product_yield: float
) -> dict[CellKey, Cell]:
    """Split all that a product has with a reference into the cells of a gate."""
    cells: dict[CellKey, Cell] = {}
    tables = [matched.layers, matched.areas] if gate.layered else [matched.matchups]
    if matched.matchups.empty and gate.metric in COUNTS and not gate.layered:
        # A product that has only level flight still has a yield.
        tables = [matched.areas]
    for table in tables:
        if table.empty:
            continue
        names, site = np.unique(table["site"].to_numpy(dtype=str), return_inverse=True)
        pairs = matched.pairs if table is matched.matchups else None
        whole = Cell(table.assign(site=site), names.tolist(), pairs, product_yield)
        cells |= _split(whole, gate, settings)
    return cells


def common_cells(
    common: CommonSample, gate: Gate, settings: Statistics
) -> dict[CellKey, CommonCell]:
    """Split the common sample of a baseline and a result into the cells of a gate."""
    cells = {}
    for series in common.series():
        if gate.layered != (series.layer is not None):
            continue
        old_pairs, new_pairs = (None if gate.layered else share.pairs for share in common.shares)
        whole = Cell(series.before, series.site_names, old_pairs)
        for key, before in _split(whole, gate, settings).items():
            after = Cell(series.after.loc[before.matchups.index], series.site_names, new_pairs)
            cells[key] = CommonCell(before, after, series)
    return cells


def cell_keys(gate: Gate) -> list[str]:
    """List what tells a gate's cells apart. Layers are never pooled."""
    return [key for key in CELL_KEYS if key in gate.by or (key == "layer" and gate.layered)]


def _split(whole: Cell, gate: Gate, settings: Statistics) -> dict[CellKey, Cell]:
    """Keep the rows that pass a gate's filters, and group them by its `cell_keys`."""
    table = whole.matchups
    edges = settings.latitude_edges
    labels = pd.DataFrame(
        {
            "site": [whole.site_names[site] for site in table["site"]],
            "latitude_band": [(edges[band], edges[band + 1]) for band in table["band"]],
            "season": [SEASONS[season] for season in table["season"]],
            "layer": table.get("layer"),
        },
        index=table.index,
    )
    for key in CELL_KEYS:
        wanted = getattr(gate, key)
        if wanted is not None:
            labels = labels[labels[key].isin(wanted)]
    if labels.empty:
        return {}
    if "instrument" in table and table["instrument"].nunique() > 1:
        # Beside one site, the fault of one instrument would be lost among the others.
        labels["site"] += ", instrument " + table["instrument"].loc[labels.index].astype(str)
    keys = cell_keys(gate)
    if not keys:
        return {(): replace(whole, matchups=table.loc[labels.index])}
    return {
        tuple(values): replace(whole, matchups=table.loc[rows.index])
        for values, rows in labels.groupby(keys)
    }
