"""Statistics that are plain functions of arrays. NaN means that one cannot be computed."""

import numpy as np

from ghgval.products.base.arrays import Floats
from ghgval.products.base.long_arrays import median
from ghgval.products.base.pieces import computed_array

#: Makes the median absolute deviation of a normal distribution equal to its standard deviation.
MAD_TO_SD = 1.482602218505602


def sd(values: Floats, weights: Floats | None = None) -> float:
    """Compute the standard deviation, dividing by n - 1 or by its equivalent under weights."""
    if len(values) < 2:
        return np.nan
    if weights is None:
        return float(np.std(values, ddof=1))
    return float(np.sqrt(np.cov(values, aweights=weights)))


def robust_sd(values: Floats) -> float:
    """Compute 1.4826 times the median absolute deviation from the median."""
    if len(values) < 2:
        return np.nan
    centre = median(values)
    return MAD_TO_SD * median(computed_array(values, lambda part: np.abs(part - centre)))


def rmse(differences: Floats, weights: Floats | None = None) -> float:
    """Compute the root mean square, which includes the bias."""
    return float(np.sqrt(np.average(differences**2, weights=weights)))


def correlation(reference: Floats, product: Floats) -> float:
    """Compute Pearson's r. It needs three points, and both sides must vary."""
    if not _both_vary(reference, product):
        return np.nan
    return float(np.corrcoef(reference, product)[0, 1])


def deming(reference: Floats, product: Floats, variance_ratio: float) -> tuple[float, float]:
    """Regress the product on the reference, with errors in both (Deming's regression).

    Args:
        reference: The reference's values.
        product: The product's values, in the same unit.
        variance_ratio: The product's error variance over the reference's.

    Returns:
        The slope and the intercept.
    """
    if not _both_vary(reference, product):
        return np.nan, np.nan
    matrix = np.cov(reference, product)
    covariance = matrix[0, 1]
    if covariance == 0:
        return np.nan, np.nan
    excess = matrix[1, 1] - variance_ratio * matrix[0, 0]
    root = np.hypot(excess, 2 * covariance * np.sqrt(variance_ratio))
    # Two forms of one root of the quadratic; each avoids cancellation on its side.
    if excess > 0:
        slope = (excess + root) / (2 * covariance)
    else:
        slope = 2 * variance_ratio * covariance / (root - excess)
    return float(slope), float(product.mean() - slope * reference.mean())


def _both_vary(reference: Floats, product: Floats) -> bool:
    return len(reference) > 2 and bool(min(np.ptp(reference), np.ptp(product)) > 1e-9)
