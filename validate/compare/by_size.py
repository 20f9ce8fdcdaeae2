"""Finding changes by their size alone.

No test over periods can find a change that lies in one or two of them, however large it is. So a
change beyond a multiple of the robust scatter earns a verdict too. The scatter is always that of
the better version, which a regression cannot inflate. The fewer match-ups a change rests on, and
the more places there are to find it in, the larger its multiple must be.
"""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ghgval.products.base.arrays import Flags, Floats, Ints
from ghgval.products.base.long_arrays import largest
from ghgval.products.base.pieces import computed_array
from ghgval.validate.compare.finding import Finding, Verdict
from ghgval.validate.compare.series import Grouping, PairedSeries
from ghgval.validate.stats import metrics

#: By how many robust standard deviations the error must grow: in the whole record, in a cell, in a
#: window whose change stands out from the others', in a run of successive match-ups, in three
#: match-ups anywhere, and in one.
MULTIPLES = {"whole": 2.0, "cell": 3.0, "window": 1.5, "run": 4.0, "three": 4.0, "one": 5.0}
#: A loss of more than this share of the sensitivity is worse.
SENSITIVITY_LOSS = 0.1
#: The same where one side's column has no known kernel, and its sensitivity is taken as 1.
_LOSS_FROM_ASSUMED = 0.3
#: A layer with less sensitivity than this has none to lose.
_LEAST_SENSITIVITY = 0.01

#: The fewest match-ups whose median, or whose robust scatter, a few outliers cannot move.
_MIN_FOR_MEDIAN = 5
_MIN_FOR_SCATTER = 8
_RUN_LENGTH = 3
#: An error with no counterpart in the other version must be this many robust standard deviations.
_UNPAIRED_MULTIPLE = 8.0
_MAX_SMOOTHNESS = 2.0
#: A window stands out if its change is this many robust standard deviations from the others'.
_WINDOW_Z_THRESHOLD = 6.0
_MIN_WINDOWS = 10
#: Too few match-ups have no scatter, and this share of the mole fraction (2 ppm of CO2) serves.
_SCATTER_WITHOUT_DATA = 0.005


class _OutlierRule(NamedTuple):
    """How many outliers of what size earn a verdict."""

    outliers: int
    multiple: float
    #: The number of errors that the tail of equal versions may put beyond the threshold.
    by_chance: float
    #: However heavy that tail is, an outlier need only be this many times its largest value.
    times_worst: float


_SEVERAL = _OutlierRule(outliers=3, multiple=MULTIPLES["three"], by_chance=0.1, times_worst=2.5)
_SINGLE = _OutlierRule(outliers=1, multiple=MULTIPLES["one"], by_chance=0.01, times_worst=5.0)


class _Place(NamedTuple):
    metric: str
    rows: Ints
    by: tuple[str, ...]
    dated: bool


@dataclass(frozen=True)
class _Sides:
    """A series seen in one direction, to look for what is worse in `bad` than in `good`."""

    series: PairedSeries
    good: Floats
    bad: Floats
    resolution: float
    #: What has been computed so far, by the columns of the grouping.
    _scatters: dict[tuple[str, ...], Floats] = field(default_factory=dict)
    _smoothness: dict[tuple[str, ...], float] = field(default_factory=dict)

    def scatter(self, by: tuple[str, ...]) -> Floats:
        """Give the good version's scatter in each cell, and no less than that of all cells."""
        if by not in self._scatters:
            self._scatters[by] = self._scatter(self.series.groupings[by])
        return self._scatters[by]

    def _scatter(self, grouping: Grouping) -> Floats:
        pooled = grouping.pooled_scatter(self.good)
        if np.isnan(pooled):
            pooled = self.series.groupings[()].pooled_scatter(self.good)
        if np.isnan(pooled):
            pooled = _SCATTER_WITHOUT_DATA * self.series.before["reference_value"].mean()
        own = np.where(grouping.counts >= _MIN_FOR_SCATTER, grouping.scatters(self.good), 0.0)
        return np.maximum(own, max(pooled, self.resolution))

    def smoothness(self, grouping: Grouping) -> float:
        """Give the factor by which the cells' scatter exceeds that from one match-up to the next.

        Errors that last for weeks vary less within a cell than they do in all, so the scatter of a
        cell is widened by this factor. It is 1 for independent errors.
        """
        by = ("site", "season") if "season" in grouping.by else ("site",)
        if by not in self._smoothness:
            self._smoothness[by] = self._smoothness_within(self.series.groupings[by])
        return self._smoothness[by]

    def _smoothness_within(self, by_site: Grouping) -> float:
        site = self.series.groupings["site",].cell
        order = np.lexsort((self.series.day, site))
        steps = np.diff(self.good[order])[np.diff(site[order]) == 0]
        if len(steps) < _MIN_FOR_SCATTER:
            return 1.0
        within = np.nan_to_num(by_site.pooled_scatter(self.good))
        successive = max(metrics.MAD_TO_SD * np.median(np.abs(steps)) / np.sqrt(2), self.resolution)
        return float(np.clip(within / successive, 1.0, _MAX_SMOOTHNESS))

    def growth(self, grouping: Grouping) -> Floats:
        """Compute how much the median error grew in each cell, or zero unless the bias grew too."""
        weights = self.series.weights
        bias_before = np.abs(grouping.means(self.good, weights))
        bias_after = np.abs(grouping.means(self.bad, weights))
        growth = np.abs(grouping.medians(self.bad)) - np.abs(grouping.medians(self.good))
        return np.where(bias_after > bias_before + self.resolution, growth, 0.0)


def find_by_size(series: PairedSeries, resolution: float, series_count: int) -> list[Finding]:
    """Find the changes, in either direction, that are too large to need a test.

    Args:
        series: Two versions on the same rows.
        resolution: The smallest scatter that is taken as real, in ppm or ppb.
        series_count: The number of series in which outliers are sought, this one included.
    """
    directions: dict[Verdict, _Sides] = {
        "worse": _Sides(series, series.old, series.new, resolution),
        "better": _Sides(series, series.new, series.old, resolution),
    }
    findings = []
    for verdict, sides in directions.items():
        places = [*_cells(sides), *_windows(sides), *_runs(sides), *_outliers(sides, series_count)]
        if places and _overall_sd_grew(sides):
            places.append(_Place("sd", np.arange(len(series.old)), (), dated=False))
        places += _lost_sensitivity(series, verdict)
        for place in places:
            findings.append(
                Finding(series=series, verdict=verdict, basis="size", **place._asdict())
            )
    return findings


def outlier_threshold(errors: Floats, resolution: float) -> float:
    """Find the size beyond which one error is a gross outlier beside these, which are centred."""
    floor = _UNPAIRED_MULTIPLE * max(metrics.robust_sd(errors), resolution)
    return max(floor, _end_of_tail(errors, resolution, _SINGLE))


def _end_of_tail(errors: Floats, resolution: float, rule: _OutlierRule) -> float:
    """Find the size that errors like these pass only as often as a rule allows.

    The largest twentieth is extrapolated as a power law (Hill 1975; Weissman 1978).
    """
    count = min(max(len(errors) // 20, 5), len(errors) // 2)
    sizes = computed_array(errors, lambda part: np.maximum(np.abs(part), resolution))
    size = largest(sizes, count + 1)
    foot = size[0]
    # The exponent is raised by its standard error, since one that is too low costs far more.
    exponent = np.mean(np.log(size[-count:] / foot)) * (1 + 1 / np.sqrt(count))
    extrapolated = foot * (count / rule.by_chance) ** exponent
    return float(min(extrapolated, rule.times_worst * size[-1]))


def bias_is_worse_by_size(series: PairedSeries, grouping: Grouping, resolution: float) -> Flags:
    """Tell in which cells of one grouping the bias grew by a multiple of the scatter."""
    return _bias_grew(_Sides(series, series.old, series.new, resolution), grouping)


def _places(metric: str, grouping: Grouping, found: Flags) -> Iterator[_Place]:
    for cell in np.flatnonzero(found):
        yield _Place(metric, np.flatnonzero(grouping.cell == cell), grouping.by, grouping.windowed)


def _cells(sides: _Sides) -> Iterator[_Place]:
    """Find the cells whose bias or scatter grew by a multiple of the scatter."""
    for grouping in sides.series.groupings.values():
        yield from _places("bias", grouping, _bias_grew(sides, grouping))
        yield from _places("sd", grouping, _scatter_grew(sides, grouping))


def _limit_in_cells(sides: _Sides, grouping: Grouping) -> Floats:
    multiple = MULTIPLES["whole" if grouping.is_whole else "cell"]
    return multiple * sides.smoothness(grouping) * sides.scatter(grouping.by)


def _bias_grew(sides: _Sides, grouping: Grouping) -> Flags:
    grew = sides.growth(grouping) > _limit_in_cells(sides, grouping)
    return grew if grouping.is_whole else grew & (grouping.counts >= _MIN_FOR_MEDIAN)


def _scatter_grew(sides: _Sides, grouping: Grouping) -> Flags:
    weights = sides.series.weights
    sd_grew = grouping.variances(sides.bad, weights) > grouping.variances(sides.good, weights)
    growth = grouping.scatters(sides.bad) - sides.scatter(grouping.by)
    is_wider = growth > _limit_in_cells(sides, grouping)
    return sd_grew & is_wider & (grouping.counts >= _MIN_FOR_SCATTER)


def _overall_sd_grew(sides: _Sides) -> bool:
    """Tell whether the plain standard deviation of the whole record grew by its multiple.

    One chance outlier can do that, so this counts only beside another finding.
    """
    growth = metrics.sd(sides.bad) - metrics.sd(sides.good)
    return bool(growth > MULTIPLES["whole"] * sides.scatter(())[0])


def _windows(sides: _Sides) -> Iterator[_Place]:
    """Find the windows whose bias grew, and whose change is unlike that of the other windows."""
    series = sides.series
    for grouping in series.windows:
        enough = grouping.counts >= _MIN_FOR_MEDIAN
        if enough.sum() < _MIN_WINDOWS:
            continue
        scatter_at_rows = sides.scatter(grouping.by)[series.groupings[grouping.by].cell]
        scatter = grouping.means(scatter_at_rows, series.weights)
        change = grouping.medians(sides.bad - sides.good)
        # In units of its own noise, so that a noisy or sparse window does not stand out for that.
        anomaly = (change - np.median(change[enough])) * np.sqrt(grouping.counts) / scatter
        stands_out = np.abs(anomaly) > _WINDOW_Z_THRESHOLD * metrics.robust_sd(anomaly[enough])
        if (enough & stands_out).any():
            grew = sides.growth(grouping) > MULTIPLES["window"] * scatter
            yield from _places("bias", grouping, enough & stands_out & grew)


def _runs(sides: _Sides) -> Iterator[_Place]:
    """Find successive match-ups, at one site or at any, whose errors all grew in one direction."""
    series = sides.series
    by_site = series.groupings["site",]
    limit = MULTIPLES["run"] * sides.smoothness(by_site) * sides.scatter(by_site.by)[by_site.cell]
    grew = np.abs(sides.bad) - np.abs(sides.good) > limit
    for by in ((), ("site",)):
        cell = series.groupings[by].cell
        order = np.lexsort((series.day, cell))
        for sign in (-1, 1):
            flagged = (grew & (np.sign(sides.bad) == sign))[order]
            # A gap between two cells keeps a run from leading out of one into the next.
            place = np.arange(len(order)) + cell[order]
            spaced = np.zeros(place[-1] + 1, dtype=bool)
            spaced[place] = flagged
            starts_run = spaced & ~np.append(False, spaced[:-1])
            run = np.where(spaced, np.cumsum(starts_run), 0)[place]
            for number in np.flatnonzero(np.bincount(run)[1:] >= _RUN_LENGTH) + 1:
                yield _Place("bias", np.sort(order[run == number]), by, dated=True)


def _outliers(sides: _Sides, series_count: int) -> Iterator[_Place]:
    """Find the single match-ups whose error grew far more than any other's shrank."""
    by_site = sides.series.groupings["site",]
    scatter = sides.scatter(by_site.by)[by_site.cell]
    growth = np.abs(sides.bad) - np.abs(sides.good)
    # Between equal versions, errors shrink as often and as far as they grow. So the match-ups that
    # are better in the bad version show how heavy a tail to expect, whatever the regression does.
    gains = np.minimum(growth, 0.0)
    for rule in (_SEVERAL, _SINGLE):
        threshold = rule.multiple * scatter
        if len(growth) >= _MIN_FOR_MEDIAN:
            shared = rule._replace(by_chance=rule.by_chance / series_count)
            threshold = np.maximum(threshold, _end_of_tail(gains, sides.resolution, shared))
        rows = np.flatnonzero(growth > threshold)
        if len(rows) >= rule.outliers:
            yield _Place("outliers", rows, (), dated=False)
            return


def _lost_sensitivity(series: PairedSeries, verdict: Verdict) -> Iterator[_Place]:
    """Find where the kernels shrank, which makes a version agree with its own smoothed truth."""
    if not series.has_kernels and series.comparison != "column":
        return
    max_loss = SENSITIVITY_LOSS if series.has_kernels else _LOSS_FROM_ASSUMED
    tables = (series.before, series.after) if verdict == "worse" else (series.after, series.before)
    good, bad = (table["sensitivity"].to_numpy(dtype=float) for table in tables)
    if series.comparison == "column":
        # A column that answers by more than the truth has no more sensitivity to lose.
        good = np.minimum(good, 1.0)
    for grouping in series.groupings.values():
        before = grouping.means(good, series.weights)
        loss = before - grouping.means(bad, series.weights)
        enough = grouping.is_whole | (grouping.counts >= _MIN_FOR_MEDIAN)
        lost = (before > _LEAST_SENSITIVITY) & (loss > max_loss * before)
        yield from _places("sensitivity", grouping, enough & lost)
