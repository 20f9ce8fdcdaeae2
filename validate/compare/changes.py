"""The rows of `changes` in summary.json: each statistic in each cell, with its verdict."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from ghgval.products.base.arrays import Ints
from ghgval.validate.compare.finding import Finding
from ghgval.validate.compare.series import PairedSeries
from ghgval.validate.stats.cell import Cell
from ghgval.validate.stats.grouped import name_cell
from ghgval.validate.stats.paired import Change, paired_change
from ghgval.validate.study.schema import Statistics

Row = dict[str, Any]

#: A row with every key, in the order of the columns of comparison.csv.
BLANK_ROW: Row = dict.fromkeys(
    (
        "product", "reference", "site", "latitude_band", "season", "layer", "metric", "n",
        "baseline", "value", "change", "change_ci", "verdict", "basis", "comparison",
        "start", "end",
    )
)  # fmt: skip
#: The statistics that are listed in each grouping. Others are listed only if they earn a verdict.
_ALWAYS_LISTED = {
    (): ("bias", "sd", "station_to_station", "drift", "sensitivity"),
    ("site",): ("bias", "sd"),
    ("band",): ("bias", "sd", "station_to_station"),
    ("season",): ("bias", "sd", "station_to_station"),
    ("band", "season"): ("bias", "sd", "station_to_station"),
}


def change_rows(
    series: PairedSeries, findings: Sequence[Finding], settings: Statistics
) -> list[Row]:
    """List the usual cells of one series, and every other place in which something was found."""
    in_cells: dict[tuple[str, tuple[str, ...], int], Finding] = {}
    elsewhere = []
    for finding in findings:
        if finding.dated or finding.metric == "outliers":
            elsewhere.append(finding)
        else:
            # The test's findings come first, and are kept where the size says the same.
            in_cells.setdefault((finding.metric, finding.by, finding.rows[0]), finding)

    rows = []
    for metric, by, members in _usual_cells(series):
        row = _row(series, metric, by, members, settings)
        found = in_cells.pop((metric, by, members[0]), None)
        if not np.isnan(row["change"]):
            rows.append(row | _verdict(found))
    for finding in (*in_cells.values(), *elsewhere):
        rows.append(_row_of_finding(finding, settings) | _verdict(finding))
    return rows


def size_row(metric: str, count: int, before: float, after: float, *, is_worse: bool) -> Row:
    """Make the parts of a row for a change that has no interval, and rests on its size."""
    verdict = "worse" if is_worse else "better"
    return _numbers(metric, count, Change(before, after)) | {"verdict": verdict, "basis": "size"}


def _usual_cells(series: PairedSeries) -> Iterator[tuple[str, tuple[str, ...], Ints]]:
    for by, metrics in _ALWAYS_LISTED.items():
        if "site" in by and series.layer is not None:
            continue
        grouping = series.groupings[by]
        for cell in range(len(grouping.counts)):
            members = np.flatnonzero(grouping.cell == cell)
            for metric in metrics:
                if metric != "sensitivity" or series.has_kernels:
                    yield metric, by, members


def _verdict(finding: Finding | None) -> Row:
    if finding is None:
        return {"verdict": "no evidence"}
    return {"verdict": finding.verdict, "basis": finding.basis}


def _row(
    series: PairedSeries, metric: str, by: tuple[str, ...], members: Ints, settings: Statistics
) -> Row:
    before = series.before_cell.part(members)
    change = paired_change(metric, before, series.after_cell.part(members), settings)
    return _place(series, by, before, settings) | _numbers(metric, len(members), change)


def _row_of_finding(finding: Finding, settings: Statistics) -> Row:
    series = finding.series
    if finding.metric == "outliers":
        # The row counts the outliers, and gives the site, the day and the errors of the worst.
        worst = finding.rows[np.argmax(np.abs(series.new - series.old)[finding.rows])]
        matchup = series.before_cell.part(np.array([worst]))
        change = Change(series.old[worst], series.new[worst])
        numbers = _numbers("outliers", len(finding.rows), change)
        return _place(series, ("site",), matchup, settings) | numbers | _dates(matchup)
    row = _row(series, finding.metric, finding.by, finding.rows, settings)
    if finding.dated:
        row |= {"metric": f"{finding.metric}_in_period"} | _dates(
            series.before_cell.part(finding.rows)
        )
    return row


def _place(series: PairedSeries, by: tuple[str, ...], cell: Cell, settings: Statistics) -> Row:
    numbers = {name: cell[name][0] for name in by} | {"layer": series.layer}
    keys = name_cell(numbers, series.site_names, settings.latitude_edges)
    return keys | {"comparison": series.comparison}


def _numbers(metric: str, count: int, change: Change) -> Row:
    return {
        "metric": metric,
        "n": count,
        "baseline": change.before,
        "value": change.after,
        "change": change.after - change.before,
        "change_ci": change.bounds,
    }


def _dates(matchups: Cell) -> Row:
    days = matchups["time_ms"].astype("datetime64[ms]").astype("datetime64[D]")
    return {"start": str(days.min()), "end": str(days.max())}
