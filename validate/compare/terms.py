"""The change of each statistic, written as a mean over match-ups so that signs can be flipped."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ghgval.products.base.arrays import Flags, Floats
from ghgval.validate.compare.series import LEVEL_FLIGHT, Grouping, PairedSeries
from ghgval.validate.stats.network import drift_weights
from ghgval.validate.study.schema import Statistics

#: A bias has a size that can grow only where it stands out from zero by this many standard errors.
_NONZERO_Z_THRESHOLD = 2.0
#: An outlier lies this many robust standard deviations from its site's median.
_OUTLIER_Z_THRESHOLD = 3.0
_MIN_SCATTER_RATIO_IN_WINDOW = 1.5


class Terms(NamedTuple):
    """A statistic's change in the cells of one grouping, as a mean over their rows."""

    metric: str
    #: (row). Their weighted mean in a cell is the change, with the sign that is for the worse.
    terms: Floats
    weights: Floats
    #: (cell). How much the statistic's size grew. It is less than the change if the sign turned.
    growth: Floats
    #: (cell). Whether the change is large enough, and clear enough in sign, to earn a verdict.
    eligible: Flags


def terms_of(
    series: PairedSeries, grouping: Grouping, settings: Statistics, resolution: float
) -> Iterator[Terms]:
    """Yield the terms of each statistic that is tested in this grouping."""
    yield _mean_terms("bias", series.old, series.new, series.weights, grouping, resolution)
    yield _scatter_terms(series, grouping, resolution)
    if grouping.is_whole:
        terms = outlier_terms(series, resolution)
        growth = grouping.means(terms, series.weights)
        yield Terms("outliers", terms, series.weights, growth, growth != 0)
    if grouping.windowed or series.comparison == LEVEL_FLIGHT:
        return
    if "site" not in grouping.by:
        yield _station_terms(series, grouping, settings, resolution)
    if grouping.by in ((), ("site",)):
        yield _drift_terms(series, grouping, settings, resolution)


def outlier_terms(series: PairedSeries, resolution: float) -> Floats:
    """Give 1 where only the second version has an outlier, -1 where only the first has, else 0.

    The statistics of the test are robust, and so overlook a few percent of bad match-ups in the
    bias or the scatter. Counting them does not.
    """
    by_site = series.groupings["site",]
    scatter = np.minimum(by_site.pooled_scatter(series.old), by_site.pooled_scatter(series.new))
    limit = _OUTLIER_Z_THRESHOLD * np.maximum(scatter, resolution)
    was_outlier = np.abs(series.old - by_site.medians(series.old)[by_site.cell]) > limit
    is_outlier = np.abs(series.new - by_site.medians(series.new)[by_site.cell]) > limit
    growth = np.abs(series.new) - np.abs(series.old)
    became_one = is_outlier & ~was_outlier & (growth > scatter)
    ceased_to_be = was_outlier & ~is_outlier & (growth < -scatter)
    return np.select([became_one, ceased_to_be], [1.0, -1.0])


def _mean_terms(
    metric: str, old: Floats, new: Floats, weights: Floats, grouping: Grouping, resolution: float
) -> Terms:
    """Write the terms of a mean that is best at zero, such as the bias."""
    before = grouping.means(old, weights)
    after = grouping.means(new, weights)
    growth = np.abs(after) - np.abs(before)
    # Both versions share the noise of the sample. If their bias is no more than that noise, then
    # chance alone decides whether a precise change leads towards zero or away from it.
    middle = (before + after) / 2
    scatter = np.where(growth > 0, grouping.pooled_scatter(old), grouping.pooled_scatter(new))
    is_nonzero = np.abs(middle) > _NONZERO_Z_THRESHOLD * scatter / np.sqrt(grouping.counts)
    terms = np.sign(middle)[grouping.cell] * (new - old)
    return Terms(metric, terms, weights, growth, is_nonzero & (np.abs(growth) > resolution))


def _scatter_terms(series: PairedSeries, grouping: Grouping, resolution: float) -> Terms:
    """Write the terms of the variance about each cell's mean."""
    weights = series.weights
    old, new = _about_one_centre(series, grouping)
    before = grouping.variances(old, weights)
    after = grouping.variances(new, weights)
    eligible = np.abs(np.sqrt(after) - np.sqrt(before)) > resolution
    if grouping.windowed:
        # Under slow errors, the scatter within a few weeks is often small by chance. So the larger
        # one must also exceed what the other version has over its whole record.
        parent = series.groupings[grouping.by]
        usual_before = grouping.means(parent.variances(series.old, weights)[parent.cell], weights)
        usual_after = grouping.means(parent.variances(series.new, weights)[parent.cell], weights)
        usual = np.where(after > before, usual_before, usual_after)
        eligible &= np.maximum(before, after) > _MIN_SCATTER_RATIO_IN_WINDOW**2 * usual
    return Terms("sd", new**2 - old**2, weights, after - before, eligible)


def _about_one_centre(series: PairedSeries, grouping: Grouping) -> tuple[Floats, Floats]:
    """Take the median change out of each cell, and then one centre out of both versions.

    With its own mean as each version's centre, one outlier would move every row's term alike, and
    the test would take that for the agreement of many periods.
    """
    new = series.new - grouping.medians(series.new - series.old)[grouping.cell]
    centre = grouping.means((series.old + new) / 2, series.weights)[grouping.cell]
    return series.old - centre, new - centre


def _station_terms(
    series: PairedSeries, grouping: Grouping, settings: Statistics, resolution: float
) -> Terms:
    """Write the terms of the variance of the sites' biases, in which each site weighs one."""
    site = series.groupings["site",].cell
    label = grouping.cell * (site.max() + 1) + site
    by_site = Grouping((*grouping.by, "site"), np.unique(label, return_inverse=True)[1])
    count = by_site.counts[by_site.cell]
    weights = np.where(count >= settings.min_site_matchups, 1 / count, 0.0)
    sites = np.bincount(grouping.cell, weights).round()

    old = by_site.means(series.old, series.weights)[by_site.cell]
    new = by_site.means(series.new, series.weights)[by_site.cell]
    old -= grouping.means(old, weights)[grouping.cell]
    new -= grouping.means(new, weights)[grouping.cell]
    before = np.sqrt(grouping.means(old**2, weights))
    after = np.sqrt(grouping.means(new**2, weights))
    # As for a bias, the spread must be more than the noise of the sites' means.
    scatter = np.where(
        after > before, by_site.pooled_scatter(series.old), by_site.pooled_scatter(series.new)
    )
    noise = scatter * np.sqrt(grouping.means(1 / count, weights))
    eligible = (before + after) / 2 > _NONZERO_Z_THRESHOLD * noise
    eligible &= (sites >= settings.min_sites) & (np.abs(after - before) > resolution)
    terms = (new + old) * (series.new - series.old)
    return Terms("station_to_station", terms, weights, after**2 - before**2, eligible)


def _drift_terms(
    series: PairedSeries, grouping: Grouping, settings: Statistics, resolution: float
) -> Terms:
    """Write the terms of the mean of the sites' drifts, in which each site weighs one."""
    by_site = series.groupings["site",]
    count = by_site.counts[by_site.cell]
    leverage = count * drift_weights(series.before_cell, settings)
    old, new = _about_one_centre(series, by_site)
    weights = np.where(leverage != 0, 1 / count, 0.0)
    return _mean_terms("drift", leverage * old, leverage * new, weights, grouping, resolution)
