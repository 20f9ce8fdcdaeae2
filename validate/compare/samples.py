"""What versions do not have in common: soundings that one has lost, or that only it lets through.

On the common sample alone, a version that loses most of its soundings would look unchanged, and so
would one that stops flagging failed retrievals.
"""

from collections.abc import Iterator, Sequence
from operator import itemgetter

import numpy as np
import pandas as pd

from ghgval.products.base.arrays import Floats
from ghgval.products.base.long_arrays import median, rms, sd, total, values_where
from ghgval.products.base.pieces import computed_array, pieces, whole_groups
from ghgval.products.datamodel.times import MS_PER_DAY
from ghgval.validate.compare.by_size import outlier_threshold
from ghgval.validate.compare.changes import Row, size_row
from ghgval.validate.compare.common_sample import Share
from ghgval.validate.compare.series import LEVEL_FLIGHT
from ghgval.validate.compare.versions import Matched
from ghgval.validate.stats import metrics
from ghgval.validate.stats.cell import Cell, numbered_names, rows_by
from ghgval.validate.stats.grouped import classify, name_cell

#: A version is worse if it loses more than this share of all soundings, or of those of one cell.
MAX_LOSS = 0.25
MAX_LOSS_IN_CELL = 0.75
#: A loss must be this many times what it would be if each site's days went either way by chance.
#: That takes ten days. Five suffice for a total loss in a cell, or for most of the whole record.
_LOSS_Z_THRESHOLD = 3.0
_GREAT_LOSS_Z_THRESHOLD = 2.0
#: Unshared soundings may raise the RMSE of the daily means by this share, overall and at a site.
_MAX_RISE = 0.2
_MAX_RISE_AT_SITE = 1.0
_RISE_Z_THRESHOLD = 4.0
_MIN_SOUNDINGS = 10
#: Fewer common match-ups cannot show which errors are usual.
_MIN_MATCHUPS = 12
#: No record has as many days as this.
_DAYS_OF_A_SITE = 2**32


def yield_of(matched: Matched, baseline: Matched | None = None) -> float:
    """Divide the good soundings by those read, or by those that the baseline read if it read more.

    A version that writes no row for a failed retrieval would otherwise keep a yield of one.
    """
    read = matched.record["accounting"]["read"]
    if baseline is not None:
        read = max(read, baseline.record["accounting"]["read"])
    return float(matched.record["accounting"]["good"] / read) if read else np.nan


def sample_record(share: Share, baseline: Matched) -> Row:
    """Describe what one version read, matched and has in common, for `samples` in summary.json."""
    accounting = share.own.record["accounting"]
    only_here = np.empty(0) if share.alone.empty else share.alone["difference"].to_numpy()
    return {
        "n": len(share.matchups),
        "read": accounting["read"],
        "good": accounting["good"],
        "yield": yield_of(share.own, baseline),
        "matched": _count_soundings(share.own.pairs),
        "common": _count_soundings(share.pairs),
        "only": _count_soundings(share.alone),
        "only_bias": total(only_here) / len(only_here) if only_here.size else np.nan,
        "only_sd": sd(only_here),
        "without_kernel": share.own.without_kernel,
    }


def sample_changes(
    first: Share, other: Share, edges: Sequence[float], resolution: float
) -> list[Row]:
    """Judge the soundings that one of two versions has and the other lacks.

    Returns:
        The parts of a row of `changes` for each difference that earns a verdict.
    """
    counts = [_daily_counts(share.own, edges) for share in (first, other)]
    rows = list(_changed_counts(counts[0], counts[1], edges))
    before = _matched_before_selection(first.own)
    after = _matched_before_selection(other.own)
    count_row = _count_row(before, after)
    was_cut = first.own.record["sample"] != "own" and other.own.record["sample"] != "own"
    lost_much = abs(after - before) > max(MAX_LOSS * max(before, after), _MIN_SOUNDINGS)
    if was_cut and lost_much and not rows:
        # A result that was saved on a common sample has only the number of the soundings left out.
        rows.append(count_row)

    quality = list(_changed_quality(first, other, resolution))
    # Dropping the hard scenes has a price, and so never earns a plain "better".
    has_price = before != after and any(row["verdict"] != count_row["verdict"] for row in quality)
    if has_price and not any(row["verdict"] == count_row["verdict"] for row in rows):
        rows.append(count_row)
    for row in _changed_counts(first.own.areas, other.own.areas, edges):
        rows.append(row | {"comparison": LEVEL_FLIGHT})
    return rows + quality


def _matched_before_selection(matched: Matched) -> int:
    """Count the soundings that a product matched, with those that a common sample left out."""
    accounting = matched.record["accounting"]
    dropped = {entry["reason"]: entry["n"] for entry in accounting["dropped"]}
    return int(accounting["used"] + dropped.get("not_in_common_sample", 0))


def _count_soundings(pairs: pd.DataFrame) -> int:
    if pairs.empty:
        return 0
    parts = whole_groups(pairs[["file", "row"]], itemgetter("file"))
    return sum(int(np.sum(~part.duplicated())) for part in parts)


def _count_row(before: int, after: int) -> Row:
    return size_row("n_soundings", max(before, after), before, after, is_worse=after < before)


def _daily_counts(matched: Matched, edges: Sequence[float]) -> pd.DataFrame:
    """Count a version's pairs by site, band and day, into a table like that of its areas.

    A site and day may have several rows. Each has the time and latitude of one of its pairs.
    """
    if matched.pairs.empty:
        return matched.pairs
    parts = []
    for piece in pieces(matched.pairs[["site", "time_ms", "reference_latitude"]]):
        keys = [piece["site"], classify(piece, edges)["band"], piece["time_ms"] // MS_PER_DAY]
        cell = piece.groupby([key.to_numpy() for key in keys]).ngroup()
        _, first_rows, counts = np.unique(cell, return_index=True, return_counts=True)
        parts.append(piece.take(first_rows).assign(n_soundings=counts))
    days = pd.concat(parts, ignore_index=True)
    return days.assign(site=np.array(matched.site_names, dtype=object)[days["site"]])


def _changed_counts(
    first: pd.DataFrame, other: pd.DataFrame, edges: Sequence[float]
) -> Iterator[Row]:
    """Compare the numbers of soundings in two tables of days, or of areas, overall and by cell."""
    tables = []
    for side, table in (("before", first), ("after", other)):
        if not table.empty:
            place = table[["site", "time_ms", "reference_latitude"]]
            tables.append(place.assign(before=0, after=0).assign(**{side: table["n_soundings"]}))
    if not tables:
        return
    both = classify(pd.concat(tables), edges)
    site_names, both["site"] = numbered_names(both["site"])
    both["day"] = both["time_ms"] // MS_PER_DAY
    days = both.groupby(["site", "band", "season", "day"], as_index=False)[
        ["before", "after"]
    ].sum()

    whole = _changed_count(days, is_whole=True)
    if whole:
        yield whole
    for key in ("site", "band", "season"):
        for number, cell in days.groupby(key):
            row = _changed_count(cell, is_whole=False)
            if row and not (whole and whole["verdict"] == row["verdict"]):
                yield row | name_cell({key: number}, site_names, edges)


def _changed_count(days: pd.DataFrame, *, is_whole: bool) -> Row | None:
    """Judge the numbers of soundings `before` and `after`, given for each site and day."""
    before = int(days["before"].sum())
    after = int(days["after"].sum())
    loss = abs(after - before) / max(before, after)
    if loss <= (MAX_LOSS if is_whole else MAX_LOSS_IN_CELL):
        return None
    is_great = loss >= MAX_LOSS_IN_CELL if is_whole else loss == 1
    threshold = _GREAT_LOSS_Z_THRESHOLD if is_great else _LOSS_Z_THRESHOLD
    beyond_chance = abs(after - before) > threshold * np.linalg.norm(days["after"] - days["before"])
    return _count_row(before, after) if beyond_chance or (is_whole and loss == 1) else None


def _changed_quality(first: Share, other: Share, resolution: float) -> Iterator[Row]:
    """Find where the unshared soundings make one version worse than the common ones show."""
    if len(first.matchups) < _MIN_MATCHUPS or (first.alone.empty and other.alone.empty):
        return
    for with_them, without in ((other, first), (first, other)):
        usual = without.pairs["difference"].to_numpy()
        gross = _gross_errors(with_them.alone["difference"].to_numpy(), usual, resolution)
        if gross.size:
            is_worse = with_them is other
            values = [rms(usual), rms(gross)]
            before, after = values if is_worse else reversed(values)
            yield size_row("unshared_outliers", len(gross), before, after, is_worse=is_worse)

    old = _daily_means(first)
    new = _daily_means(other)
    whole = _changed_rmse(old, new, _MAX_RISE, resolution)
    if whole:
        yield whole
    old_at = _by_site(old)
    new_at = _by_site(new)
    for site in sorted(old_at.keys() & new_at.keys()):
        row = _changed_rmse(old_at[site], new_at[site], _MAX_RISE_AT_SITE, resolution)
        if row and not (whole and whole["verdict"] == row["verdict"]):
            yield row | {"site": first.own.site_names[site]}


def _gross_errors(extra: Floats, usual: Floats, resolution: float) -> Floats:
    """Pick the differences that are gross outliers beside the usual ones."""
    if not extra.size:
        return extra
    centre = median(usual)
    threshold = outlier_threshold(computed_array(usual, lambda part: part - centre), resolution)
    return values_where(extra, lambda part: np.abs(part) - abs(centre) > threshold)


def _daily_means(share: Share) -> Cell:
    """Average the differences at each site and day, of `all` soundings and of the `common`."""
    means = {}
    for name, pairs in (("all", share.own.pairs), ("common", share.pairs)):
        parts = whole_groups(pairs[["site", "time_ms", "difference"]], _site_and_day)
        means[name] = pd.concat(map(_mean_by_site_and_day, parts))
    return Cell(pd.DataFrame(means).reset_index())


def _site_and_day(pairs: pd.DataFrame) -> "pd.Series[int]":
    """Label pairs so that the labels rise with the site, and then with the day."""
    return pairs["site"] * _DAYS_OF_A_SITE + pairs["time_ms"] // MS_PER_DAY


def _mean_by_site_and_day(pairs: pd.DataFrame) -> "pd.Series[float]":
    day = (pairs["time_ms"] // MS_PER_DAY).rename("day")
    return pairs["difference"].groupby([pairs["site"], day]).mean()


def _by_site(days: Cell) -> dict[int, Cell]:
    site = days["site"]
    return {site[rows[0]]: days.part(rows) for rows in rows_by(days, ["site"])}


def _changed_rmse(old: Cell, new: Cell, max_rise: float, resolution: float) -> Row | None:
    """Judge how much more the RMSE changes on all soundings than it does on the common ones."""
    if np.isnan(old["common"]).all():
        return None
    own = [metrics.rmse(table["all"]) for table in (old, new)]
    common = [metrics.rmse(table["common"][~np.isnan(table["common"])]) for table in (old, new)]
    change = own[1] - own[0]
    beyond_common = change - (common[1] - common[0])
    affected = sum(np.sum(table["all"] != table["common"]) for table in (old, new))
    by_chance = _RISE_Z_THRESHOLD * np.sqrt(affected) / max(len(old), len(new))
    limit = max(max(max_rise, by_chance) * min(own), resolution)
    if change * beyond_common <= 0 or min(abs(change), abs(beyond_common)) <= limit:
        return None
    return size_row("rmse_of_all", max(len(old), len(new)), own[0], own[1], is_worse=change > 0)
