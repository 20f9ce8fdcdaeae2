"""What a bias depends on: variables of the product, and a correction fitted on them."""

from functools import partial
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
    pieces,
    rows_where,
    with_columns,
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
    columns = [VARIABLE_PREFIX + name for name in study.explain.correction]
    pairs = pairs.filter(list(dict.fromkeys([*DIFFERENCE_COLUMNS, *columns])))
    # A variable that no file has becomes a column of NaN.
    pairs = rows_where(pairs, lambda piece: piece.reindex(columns=columns).notna().all(axis=1))
    if pairs.empty:
        raise _NoCorrectionError("no matched sounding has all of the variables")
    pairs = with_columns(pairs, weight=_sounding_weights(pairs))
    fit = _fit(pairs, columns)
    if fit is None:
        raise _NoCorrectionError("the variables do not vary, or not independently of each other")
    settings = study.statistics
    sites = count_labels(pairs, itemgetter("site"))[0].tolist()
    elsewhere = {site: _fit(pairs, columns, site) if len(sites) > 1 else None for site in sites}
    fitted = computed_column(pairs, partial(_residuals, fit, columns), float)
    unseen = computed_column(pairs, partial(_residuals_by_site, elsewhere, columns), float)
    return FittedCorrection(
        file=f"corrections/correction-{number}.toml",
        fit=_as_correction(fit, pairs, pairing, study).model_dump(),
        n_soundings=len(pairs),
        n_sites=len(sites),
        before=_score(pairs, pairs["difference"].to_numpy(), settings),
        fitted=_score(pairs, fitted, settings),
        site_left_out=_score(pairs, unseen, settings),
    )


def _fit(pairs: pd.DataFrame, columns: list[str], left_out: int | None = None) -> LinearFit | None:
    """Fit the differences on some columns by the pairs' `weight`, perhaps without one site."""
    if len(pairs) > _MOST_FITTED_WHOLE:
        return _fit_in_pieces(rows_where(pairs, lambda piece: piece["site"] != left_out), columns)
    rows = slice(None) if left_out is None else pairs["site"].to_numpy() != left_out
    difference = pairs["difference"].to_numpy()
    weights = pairs["weight"].to_numpy()
    return fit_linear(pairs[columns].to_numpy()[rows], difference[rows], weights[rows])


def _fit_in_pieces(pairs: pd.DataFrame, columns: list[str]) -> LinearFit | None:
    """Do as `fit_linear` does, on a few rows that have the same sums of products as all of them.

    These are the triangle of a QR decomposition, which can be updated piece by piece.
    """
    if any(np.ptp(extremes(pairs[name].to_numpy())) == 0 for name in columns):
        return None
    names = [*columns, "difference"]
    weights = pairs["weight"].to_numpy()
    means = np.array([weighted_mean(pairs[name].to_numpy(), weights) for name in names])
    triangle = np.empty((0, len(names)))
    for piece in pieces(pairs):
        rows = (piece[names].to_numpy() - means) * np.sqrt(piece[["weight"]].to_numpy())
        triangle = np.asarray(np.linalg.qr(np.vstack([triangle, rows]), mode="r"))
    # With both signs, the rows have a mean of zero too.
    rows = np.vstack([triangle, -triangle])
    fit = fit_linear(rows[:, :-1], rows[:, -1], np.ones(len(rows)))
    return None if fit is None else fit._replace(offset=means[-1], centres=means[:-1])


def _residuals(fit: LinearFit, columns: list[str], pairs: pd.DataFrame) -> Floats:
    return fit.residuals(pairs[columns].to_numpy(), pairs["difference"].to_numpy())


def _residuals_by_site(
    fits: dict[int, LinearFit | None], columns: list[str], pairs: pd.DataFrame
) -> Floats:
    """Correct each site by a fit of its own. The residual is NaN where there is none."""
    variables = pairs[columns].to_numpy()
    difference = pairs["difference"].to_numpy()
    residuals = np.full(len(pairs), np.nan)
    for site, fit in fits.items():
        if fit is not None:
            here = pairs["site"].to_numpy() == site
            residuals[here] = fit.residuals(variables[here], difference[here])
    return residuals


def _score(pairs: pd.DataFrame, difference: Floats, settings: Statistics) -> CorrectionScore | None:
    """Compute the statistics that the pairs would have with these differences, if all are known."""
    if any(np.isnan(part).any() for part in array_pieces(difference)):
        return None
    matchups = average_differences(with_columns(pairs, difference=difference))
    matchup_difference = matchups["difference"].to_numpy()
    return CorrectionScore(
        bias=matchup_difference.mean(),
        sd=metrics.sd(matchup_difference),
        rmse=metrics.rmse(matchup_difference),
        station_to_station=station_to_station(matchups, settings),
    )


def _as_correction(
    fit: LinearFit, pairs: pd.DataFrame, pairing: Pairing, study: Study
) -> Correction:
    """Put a fit on some pairs into the form that a later study can apply."""
    terms = []
    for index, name in enumerate(study.explain.correction):
        least, greatest = extremes(pairs[VARIABLE_PREFIX + name].to_numpy())
        term = Term(
            variable=name,
            coefficient=fit.coefficients[index],
            centre=fit.centres[index],
            min=least,
            max=greatest,
        )
        terms.append(term)
    return Correction(
        format_version=CORRECTION_FORMAT_VERSION,
        gas=study.gas,
        value=min(pairing.provenance.variables),
        simulated=pairing.provenance.simulated or pairing.reference.provenance.simulated,
        offset=fit.offset,
        terms=terms,
    )
