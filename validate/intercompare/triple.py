"""Triple collocation: the random error of each of three data sets, none of which is the truth.

If A, B and C see the same air with errors that are independent, the truth cancels in their
differences, and the variance of A's error is the covariance of A − B with A − C. This is the
additive form of the method, also called the three-cornered hat.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
import pandas as pd

from ghgval.collocation.same_sounding import label_soundings
from ghgval.collocation.sites import Site
from ghgval.products.base.arrays import Floats, Ints
from ghgval.products.result.intercomparison_types import TripleCollocation, TripleMember
from ghgval.validate.intercompare.triplets import Triplets, find_triplets
from ghgval.validate.pipeline.matchups import Pairing
from ghgval.validate.stats.grouped import interval_of
from ghgval.validate.study.schema import Statistics, Study

ASSUMPTIONS = (
    "The errors of the three data sets are independent of each other and of the true column.",
    "All three respond to the true column one to one. Each may have its own constant bias at each "
    "site, which is removed.",
    "All three saw the same air. What differs within the coincidence criteria counts as error.",
    "An error is that of the mean that enters a triplet, such as an overpass, and not that of a "
    "single sounding.",
)
_NEVER_MEET = (
    "The three data sets do not meet in match-ups of columns. Profiles form no triplets, a grid "
    "meets only stations and aircraft, and a mean over several days meets only another such mean."
)
#: With fewer triplets, not counting one at each site, no error is estimated.
_MIN_DEGREES_OF_FREEDOM = 10
#: With fewer than this, an interval holds the true error less often than it states.
_FEW_TRIPLETS = 100
#: Two data sets are taken for versions if they have more than this share of soundings in common.
_SHARED_SOUNDINGS = 0.5
_SAME_PLACE_KM = 1.0
_SAME_TIME_S = 5.0
_SAME_SPECTRUM_MS = 500
_SAME_POSITION_DEGREES = 1e-4


def triple_collocation(
    names: Sequence[str], pairings: Sequence[Pairing], study: Study
) -> tuple[list[TripleMember], TripleCollocation]:
    """Estimate the errors of three data sets, and look for signs that the method does not hold.

    Args:
        names: The three names, each of a product or of a reference.
        pairings: Each product against each reference.
        study: The study that is being run.

    Returns:
        The entries `triple` and `triple_collocation` of summary.json.
    """
    triplets = find_triplets(names, pairings, study)
    count = 0 if triplets is None else len(triplets.values)
    warnings = _signs_of_shared_errors(names, pairings)
    if triplets is None or count - triplets.occasions["site"].nunique() < _MIN_DEGREES_OF_FREEDOM:
        members = [
            TripleMember(name=name, error_sd=None, error_sd_ci=None, error_variance=None)
            for name in names
        ]
        too_few = (
            f"The columns of the three data sets coincide on {count} occasions, which is too few "
            "for a triple collocation. Widen the criteria, or give a longer record."
        )
        warnings.append(_NEVER_MEET if triplets is None else too_few)
    else:
        members = estimate_errors(names, triplets, study.statistics)
        warnings += _signs_in_the_estimates(members, count)
    record = TripleCollocation(
        n=count,
        met_through=triplets.met_through if triplets and count else None,
        assumptions=list(ASSUMPTIONS),
        warnings=warnings,
    )
    return members, record


def estimate_errors(
    names: Sequence[str], triplets: Triplets, settings: Statistics
) -> list[TripleMember]:
    """Compute the error of each of three data sets, with its interval."""
    site = np.unique(triplets.occasions["site"].to_numpy(), return_inverse=True)[1]
    at_site = np.bincount(site)[site]
    # Removing a site's mean takes 1/n of the variance with it, and all of it if n is 1.
    informs = at_site > 1
    restored = at_site[informs] / (at_site[informs] - 1)
    occasions = triplets.occasions[informs]
    members = []
    for number, name in enumerate(names):
        products = [_products(values, number, site) for values in triplets.views_for(name, names)]
        mean = np.mean(products, axis=0)
        members.append(_member(name, mean[informs] * restored, occasions, settings))
    return members


def _products(values: Floats, number: int, site: Ints) -> Floats:
    """Multiply one column's differences from the other two, about their means at each site."""
    anomalies = values - pd.DataFrame(values).groupby(site).transform("mean").to_numpy()
    own, second, third = np.roll(anomalies, -number, axis=1).T
    return np.asarray((own - second) * (own - third))


def _member(
    name: str, products: Floats, occasions: pd.DataFrame, settings: Statistics
) -> TripleMember:
    """Take the variance as the mean of some products of differences, and find its interval."""
    interval = interval_of(occasions, products, settings)
    variance = interval.mean
    bounds = None
    if interval.bounds is not None and interval.bounds[1] > 0:
        bounds = np.sqrt(np.maximum(interval.bounds, 0.0)).tolist()
    return TripleMember(
        name=name,
        error_sd=float(np.sqrt(variance)) if variance >= 0 else None,
        error_sd_ci=bounds,
        error_variance=variance,
    )


def _signs_in_the_estimates(members: Sequence[TripleMember], count: int) -> list[str]:
    warnings = []
    for member in members:
        if member["error_sd"] is None:
            cause = "Its error may be too small to be seen beside the others, or errors are shared."
            if member["error_sd_ci"] is None:
                cause = "The errors are probably not independent, so no estimate can be trusted."
            warnings.append(f"The error variance of '{member['name']}' comes out negative. {cause}")
    if count < _FEW_TRIPLETS:
        warnings.append(
            f"There are only {count} triplets, so the intervals of the errors are rough."
        )
    return warnings


def _signs_of_shared_errors(names: Sequence[str], pairings: Sequence[Pairing]) -> list[str]:
    """Warn of two data sets that are made from the same measurements."""
    matched = [pairing for pairing in pairings if pairing.pairs is not None]
    twins = set()
    for pairing in matched:
        if _reference_has_same_soundings(pairing):
            twins.add((pairing.product.name, pairing.reference.source.name))
    for first, second in combinations(matched, 2):
        if first.reference is second.reference and _have_same_soundings(first, second):
            twins.add((first.product.name, second.product.name))
        if first.product is second.product and _have_same_files(first, second):
            twins.add((first.reference.source.name, second.reference.source.name))
    return [
        f"'{first}' and '{second}' are made from the same measurements, as two versions of one "
        "product are. The error that they share is missed in both, and counted against the third."
        for first, second in sorted(twins)
        if first in names and second in names
    ]


def _reference_has_same_soundings(pairing: Pairing) -> bool:
    pairs = pairing.pairs
    if pairs is not None and pairing.kind == pairing.reference.kind == "station":
        return _has_same_spectra(pairs, pairing.reference.sites)
    if pairs is None or pairing.kind != "satellite" or pairing.reference.kind != "satellite":
        return False
    in_place = pairs["distance_km"] < _SAME_PLACE_KM
    on_time = pairs["time_difference_s"].abs() < _SAME_TIME_S
    north_south = (pairs["latitude"] - pairs["reference_latitude"]).abs()
    east_west = (pairs["longitude"] - pairs["reference_longitude"]).abs()
    # Among many neighbours the twin is the nearest, whose position the pair holds.
    at_twin = np.hypot(north_south, east_west) < _SAME_POSITION_DEGREES
    return bool(((in_place & on_time) | at_twin).mean() > _SHARED_SOUNDINGS)


def _has_same_spectra(pairs: pd.DataFrame, sites: Sequence[Site]) -> bool:
    """Tell whether most of a station's spectra were taken where and when the reference took one."""
    count = 0
    for site in sites:
        here = (pairs["site"] == site.number) & (pairs["distance_km"] < _SAME_PLACE_KM)
        time_ms = pairs["time_ms"][here].to_numpy()
        first = np.searchsorted(site.series.time_ms, time_ms - _SAME_SPECTRUM_MS)
        stop = np.searchsorted(site.series.time_ms, time_ms + _SAME_SPECTRUM_MS, side="right")
        count += int(np.sum(stop > first))
    return count > _SHARED_SOUNDINGS * len(pairs.drop_duplicates(["file", "row"]))


def _have_same_soundings(first: Pairing, second: Pairing) -> bool:
    if "grid" in (first.kind, second.kind) or first.pairs is None or second.pairs is None:
        return False
    columns = ["product", "target", "time_ms", "latitude", "longitude", "sounding_id"]
    both = pd.concat([first.pairs[columns], second.pairs[columns]], ignore_index=True)
    labels, _ = label_soundings(both.assign(piece=0))
    shared = np.intersect1d(labels[: len(first.pairs)], labels[len(first.pairs) :])
    return len(shared) > _SHARED_SOUNDINGS * min(len(first.pairs), len(second.pairs))


def _have_same_files(first: Pairing, second: Pairing) -> bool:
    ours = {file["sha256"] for file in first.reference.provenance.files}
    return any(file["sha256"] in ours for file in second.reference.provenance.files)
