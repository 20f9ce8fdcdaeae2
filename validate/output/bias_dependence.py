"""What a bias depends on: variables of the product, and a correction fitted on them."""

from operator import itemgetter

import numpy as np
import pandas as pd

from ghgval.collocation.matchups import DIFFERENCE_COLUMNS, average_differences
from ghgval.collocation.pair_table import VARIABLE_PREFIX
from ghgval.products.base.arrays import Floats
from ghgval.products.base.long_arrays import covariance, extremes, quantiles, weighted_mean
from ghgval.products.base.pieces import (
    array_pieces,
    computed_column,
    count_labels,
    each_group,
    rows_where,
)
from ghgval.products.result.summary_types import (
    BiasBin,
    CorrectionScore,
    Explanation,
    FittedCorrection,
    VariableDependence,
)
from ghgval.validate.pipeline.matchups import Pairing
from ghgval.validate.pipeline.pair_tables import further_variables
from ghgval.validate.sources.bias_correction import (
    CORRECTION_FORMAT_VERSION,
    Correction,
    LinearFit,
    Term,
    fit_linear,
)
from ghgval.validate.stats import metrics
from ghgval.validate.stats.grouped import interval_of
from ghgval.validate.stats.network import station_to_station
from ghgval.validate.study.schema import Statistics, Study

_BIN_COUNT = 8
#: A line through more soundings is found from sums, since a solver holds them all several times.
_MOST_FITTED_WHOLE = 1_000_000
#: As in `metrics.correlation`, values that differ by no more than this do not vary.
_NO_VARIATION = 1e-9


class _NoCorrectionError(Exception):
    """A correction cannot be fitted. The message gives the reason, for the report."""


def explain(pairing: Pairing, number: int, study: Study) -> Explanation:
    """Find what the bias of one product against one reference depends on.

    Args:
        pairing: A pairing that has match-ups.
        number: Its place among such pairings, from 1, which names the file of its correction.
        study: The study that is being run.

    Returns:
        Its entry under `explanations` in summary.json.
    """
    pairs = pairing.pairs
    assert pairs is not None
    units = pairing.provenance.unit_by_variable
    variables = [
        _dependence(pairs, name, units[name], study.statistics)
        for name in further_variables(pairs)
        if len(_few_distinct(pairs[VARIABLE_PREFIX + name].to_numpy())) > 1
    ]
    correction = None
    no_correction = None
    if study.explain.correction:
        try:
            correction = _fit_correction(pairing, pairs, number, study)
        except _NoCorrectionError as reason:
            no_correction = str(reason)
    return {
        **pairing.names,
        "variables": variables,
        "correction": correction,
        "no_correction": no_correction,
        "sweep": pairing.sweep,
    }


def _sounding_weights(pairs: pd.DataFrame) -> Floats:
    """Weigh the soundings so that each match-up counts once, however many it has."""
    labels, counts = count_labels(pairs, itemgetter("matchup"))
    return computed_column(pairs, lambda p: 1 / counts[labels.searchsorted(p["matchup"])], float)


def _dependence(
    pairs: pd.DataFrame, name: str, unit: str, settings: Statistics
) -> VariableDependence:
    """Compute the bias in bins of one variable, and its least-squares slope on that variable."""
    column = VARIABLE_PREFIX + name
    pairs = rows_where(pairs.filter([*DIFFERENCE_COLUMNS, column]), lambda p: p[column].notna())
    values = pairs[column].to_numpy()
    edges = _lower_bin_edges(values)
    by_bin = each_group(pairs, lambda piece: edges.searchsorted(piece[column], side="right"))
    slope, r = _slope_and_r(values, pairs["difference"].to_numpy(), _sounding_weights(pairs))
    return VariableDependence(
        name=name,
        unit=unit,
        n_soundings=len(pairs),
        slope=slope,
        r=r,
        bins=[_bias_in_bin(in_bin, column, settings) for in_bin in by_bin.values()],
    )


def _slope_and_r(values: Floats, difference: Floats, weights: Floats) -> tuple[float | None, float]:
    """Fit a weighted line to the differences, and compute their unweighted correlation."""
    if len(values) <= _MOST_FITTED_WHOLE:
        fit = fit_linear(values[:, None], difference, weights)
        return None if fit is None else fit.coefficients[0], metrics.correlation(values, difference)
    slope = covariance(values, difference, weights) / covariance(values, values, weights)
    if min(np.ptp(extremes(values)), np.ptp(extremes(difference))) <= _NO_VARIATION:
        return slope, np.nan
    alike = np.broadcast_to(1.0, len(values))
    variances = covariance(values, values, alike) * covariance(difference, difference, alike)
    return slope, np.clip(covariance(values, difference, alike) / np.sqrt(variances), -1, 1)


def _few_distinct(values: Floats) -> Floats:
    """List the distinct values other than NaN, or only some of them if they outnumber the bins."""
    distinct = values[:0]
    for part in array_pieces(values):
        distinct = np.union1d(distinct, part[~np.isnan(part)])[: _BIN_COUNT + 1]
    return distinct


def _lower_bin_edges(values: Floats) -> Floats:
    """Make bins of equal count, or a bin for each value of a variable that has only a few."""
    distinct = _few_distinct(values)
    if len(distinct) <= _BIN_COUNT:
        return distinct
    return quantiles(values, np.arange(_BIN_COUNT) / _BIN_COUNT)


def _bias_in_bin(pairs: pd.DataFrame, column: str, settings: Statistics) -> BiasBin:
    matchups = average_differences(pairs)
    interval = interval_of(matchups, matchups["difference"].to_numpy(), settings)
    values = pairs[column].to_numpy()
    least, greatest = extremes(values)
    return BiasBin(
        min=least,
        max=greatest,
        mean=weighted_mean(values, _sounding_weights(pairs)),
        n=len(matchups),
        n_soundings=len(pairs),
        bias=interval.mean,
        bias_ci=None if interval.bounds is None else list(interval.bounds),
    )


def _fit_correction(
    pairing: Pairing, pairs: pd.DataFrame, number: int, study: Study
) -> FittedCorrection:
    """Fit the correction that the study asks for, and test it at sites that it has not seen."""
    if pairing.layers is not None or pairing.product.correction:
        raise _NoCorrectionError(
            "it needs a column product that the study does not correct already"
        )
    # A variable that no file has becomes a column of NaN.
    table = pairs.reindex(columns=[VARIABLE_PREFIX + name for name in study.explain.correction])
    complete = table.notna().all(axis=1)
    if not complete.any():
        raise _NoCorrectionError("no matched sounding has all of the variables")
    pairs = pairs.filter(DIFFERENCE_COLUMNS)[complete]
    variables = table[complete].to_numpy()
    difference = pairs["difference"].to_numpy()
    fit = fit_linear(variables, difference, _sounding_weights(pairs))
    if fit is None:
        raise _NoCorrectionError("the variables do not vary, or not independently of each other")
    settings = study.statistics
    return FittedCorrection(
        file=f"corrections/correction-{number}.toml",
        fit=_as_correction(fit, variables, pairing, study).model_dump(),
        n_soundings=len(pairs),
        n_sites=pairs["site"].nunique(),
        before=_score(pairs, difference, settings),
        fitted=_score(pairs, fit.residuals(variables, difference), settings),
        site_left_out=_score(pairs, _residuals_with_site_left_out(pairs, variables), settings),
    )


def _residuals_with_site_left_out(pairs: pd.DataFrame, variables: Floats) -> Floats:
    """Correct each site by a fit to all the others. The residual is NaN where that fit fails."""
    difference = pairs["difference"].to_numpy()
    weights = _sounding_weights(pairs)
    sites = pairs["site"].to_numpy()
    residuals = np.full(len(pairs), np.nan)
    for site in np.unique(sites):
        here = sites == site
        elsewhere = ~here
        if not elsewhere.any():
            continue
        fit = fit_linear(variables[elsewhere], difference[elsewhere], weights[elsewhere])
        if fit is not None:
            residuals[here] = fit.residuals(variables[here], difference[here])
    return residuals


def _score(pairs: pd.DataFrame, difference: Floats, settings: Statistics) -> CorrectionScore | None:
    """Compute the statistics that the pairs would have with these differences, if all are known."""
    if np.isnan(difference).any():
        return None
    matchups = average_differences(pairs.assign(difference=difference))
    matchup_difference = matchups["difference"].to_numpy()
    return CorrectionScore(
        bias=matchup_difference.mean(),
        sd=metrics.sd(matchup_difference),
        rmse=metrics.rmse(matchup_difference),
        station_to_station=station_to_station(matchups, settings),
    )


def _as_correction(fit: LinearFit, variables: Floats, pairing: Pairing, study: Study) -> Correction:
    """Put a fit on `variables` (sounding, variable) into the form that a later study can apply."""
    terms = [
        Term(
            variable=name,
            coefficient=fit.coefficients[index],
            centre=fit.centres[index],
            min=variables[:, index].min(),
            max=variables[:, index].max(),
        )
        for index, name in enumerate(study.explain.correction)
    ]
    return Correction(
        format_version=CORRECTION_FORMAT_VERSION,
        gas=study.gas,
        value=min(pairing.provenance.variables),
        simulated=pairing.provenance.simulated or pairing.reference.provenance.simulated,
        offset=fit.offset,
        terms=terms,
    )
