"""Multiple scattering at any wavenumber from two absorption depths (Yoshida, Eqs. 17-25).

k is the depth of the whole column and k' that above the scattering. Beyond the paper:

- k' is the mean over the aerosol's height, which makes the table right to first order in where the
  gas and the aerosol lie;
- the table is a polynomial in both coordinates, where the paper's is a power of k'/k;
- it holds slow ratios: the path reflectance over single scattering, and the light from the
  ground over the direct beam, with the spherical albedo for Eq. 19.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev

from ghgval.products.arrays import Array, Floats
from ghgval.retrieval.radiance.medium import AEROSOL, Medium
from ghgval.retrieval.radiance.ordinates import Accuracy

PATH, GROUND, SPHERICAL = 0, 1, 2
#: What a table holds of each: its value, and its derivatives by the two coordinates and by the
#: aerosol's optical depth, the relative amount of air, and the wind.
VALUE, BY_DEPTH, BY_SHARE, BY_AEROSOL, BY_AIR, BY_WIND = range(6)

_DEPTH_NODES, _SHARE_NODES = 8, 3
_KNEE, _DEEPEST = 0.25, 12.0
#: Absorption per unit of pressure goes as these powers of it, from line cores to water's wings.
_POWERS = np.linspace(-1.0, 4.0, 41)
_CLEAR_EDGES = (0.5, 0.2)
_ACCURACY = Accuracy(8e-3, 1e-5)
_STEPS = np.array([2e-4, 1e-2, 1e-2])


@dataclass(frozen=True)
class Coordinates:
    """The polynomials (term, wavenumber) of some absorption, and how their arguments move."""

    basis: Array
    depth_by_total: Array
    share_by_total: Array
    share_by_below: Array


class DoubleK:
    """Tables for one medium, whose layers hold `air` and `aerosol` in these shares (layer)."""

    def __init__(self, medium: Medium, air: Floats, aerosol: Floats) -> None:
        self._medium = medium
        groups = _groups(air, aerosol)
        self._shares = np.array([groups @ air, groups @ aerosol])
        family = air * (np.cumsum(air[::-1])[::-1] - air / 2 + 0.02) ** _POWERS[:, None]
        family = family @ groups.T / family.sum(axis=1, keepdims=True)
        root = np.sqrt(family @ share_above(self._shares[AEROSOL]))
        self._middle, self._half = (root[-1] + root[0]) / 2, max((root[-1] - root[0]) / 2, 1e-6)
        x, y = chebyshev.chebpts2(_DEPTH_NODES), chebyshev.chebpts1(_SHARE_NODES)
        shapes = np.array([np.interp(self._middle + self._half * y, root, f) for f in family.T])
        totals = _KNEE * np.expm1((x + 1) / 2 * np.log1p(_DEEPEST / _KNEE))
        self._gas = (shapes[:, None] * totals[:, None]).reshape(len(groups), -1)
        (fit_x, slope_x), (fit_y, slope_y) = _fit(x), _fit(y)
        self._fits = np.array(
            [np.kron(fit_x, fit_y), np.kron(slope_x, fit_y), np.kron(fit_x, slope_y)]
        )

    def table(self, aod: float, air: float, wind: float | None, *, slopes: bool) -> Floats:
        """Coefficients (VALUE..., PATH..., end, term), for a column of `air` molecules/cm2.

        Over land `wind` is None. The last derivatives are there only with `slopes`.
        """
        medium, nodes = self._medium, self._gas.shape[1]
        varied = (2 if wind is None else 3) if slopes else 0
        nudges = np.vstack([np.zeros(3), np.diag(_STEPS)[:varied]])
        variant, end, node = np.indices((varied + 1, 2, nodes)).reshape(3, -1)
        columns = np.array([air * (1 + nudges[variant, 1]), aod + nudges[variant, 0]])
        scattering, absorption = medium.depths(
            self._shares[..., None] * columns[:, None], end.astype(float)
        )
        absorption += self._gas[:, node]
        if wind is None:
            bare = np.ones(len(node))
            diffuse = medium.solver.solve(scattering, absorption, accuracy=_ACCURACY)
        else:
            seas = medium.seas(wind) + medium.seas(wind + _STEPS[2])
            which = end + 2 * (variant == 3)
            bare = np.array([medium.glint(sea) for sea in seas])[which]
            diffuse = medium.solver.solve(
                scattering, absorption, seas, np.eye(4)[:, which], _ACCURACY
            )
        slant = medium.geometry.air_mass * medium.solver.extinction(scattering, absorption)
        below = np.cumsum(slant, axis=0)
        lit = np.exp(below - below[-1]) * -np.expm1(-slant) / slant
        once = (medium.solver.extinction(scattering, np.zeros(1)) * lit).sum(axis=0)
        ground = np.log(np.maximum(bare + diffuse.ground * np.exp(below[-1]), 1e-30))
        ratios = np.array([diffuse.path / once, ground, diffuse.spherical_albedo])
        ratios = ratios.reshape(3, varied + 1, 2, nodes).swapaxes(0, 1)
        changes = (ratios[1:] - ratios[0]) / _STEPS[:varied, None, None, None]
        here = np.einsum("dtn,fen->dfet", self._fits, ratios[0])
        return np.concatenate([here, changes @ self._fits[0].T])

    def coordinates(self, total: Array, below: Array) -> Coordinates:
        """For the absorption in the whole column, and its mean below the aerosol: k and k - k'."""
        kind, span = total.dtype.type, float(np.log1p(_DEEPEST / _KNEE))
        total = np.maximum(total, kind(1e-9))
        x = np.log1p(np.minimum(total, kind(_DEEPEST)) / kind(_KNEE)) * kind(2 / span) - 1
        root = np.sqrt(np.maximum(below / total, kind(1e-6)))
        free = (root - kind(self._middle)) / kind(self._half)
        y = np.clip(free, -1, 1)
        by_below = (y == free) / (kind(2 * self._half) * root * total)
        across, along = _chebyshev(x, _DEPTH_NODES), _chebyshev(y, _SHARE_NODES)
        return Coordinates(
            (across[:, None] * along).reshape(-1, len(x)),
            (total < _DEEPEST) * kind(2 / span) / (total + kind(_KNEE)),
            -by_below * root * root,
            by_below,
        )


def share_above(aerosol: Floats) -> Floats:
    """The part of a profile (layer, ...), ground first, that lies above each layer's middle."""
    return np.asarray(np.cumsum(aerosol[::-1], axis=0)[::-1] - aerosol / 2)


def _groups(air: Floats, aerosol: Floats) -> Floats:
    """(group, layer): layers that the solver may merge. The aerosol keeps two groups of its own."""
    below, clear = np.append(0, np.cumsum(aerosol)), np.append(0, np.cumsum(air))
    cuts = {0, len(air), int(np.flatnonzero(below <= 0.02)[-1]), int(np.argmax(below >= 0.98))}
    cuts |= {int(np.abs(below - 0.5).argmin())}
    cuts |= {int(np.abs(1 - clear - sigma).argmin()) for sigma in _CLEAR_EDGES}
    group = np.searchsorted(sorted(cuts), np.arange(len(air)), side="right") - 1
    return np.eye(len(cuts) - 1)[:, group]


def _fit(nodes: Floats) -> tuple[Floats, Floats]:
    """From values at the nodes to Chebyshev coefficients, of the function and of its derivative."""
    fit: Array = np.linalg.inv(chebyshev.chebvander(nodes, len(nodes) - 1))
    return fit, np.pad(chebyshev.chebder(fit), ((0, 1), (0, 0)))


def _chebyshev(x: Array, count: int) -> Array:
    values = np.empty((count, len(x)), x.dtype)
    values[0], values[1], twice = 1, x, 2 * x
    for degree in range(2, count):
        np.subtract(twice * values[degree - 1], values[degree - 2], out=values[degree])
    return values
