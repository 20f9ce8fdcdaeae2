"""A place that soundings are matched with, and how the two are compared there."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.collocation.accounting import Fate
from ghgval.collocation.adjustment import adjust
from ghgval.collocation.criteria import Criteria, Limits
from ghgval.collocation.matching import Matches, Soundings, match
from ghgval.collocation.stations import Series, Station
from ghgval.products.arrays import Array


class Compared(NamedTuple):
    """Columns with one entry for each pair; for profiles also a row for each `pair` and layer."""

    columns: dict[str, Array]
    layers: pd.DataFrame | None = None


@dataclass(frozen=True)
class Site(ABC):
    """`number` is its place among the sites of its reference."""

    number: int
    series: Series
    limits: Limits
    #: Whether it measures profiles. They need the sounding's grid even where no kernel is applied.
    measures_profiles: ClassVar[bool] = False
    #: The fate of a pair for which `compare` has no difference.
    incomparable: ClassVar[Fate] = Fate.NO_LAYER_MEASURED

    def match(self, soundings: Soundings, criteria: Criteria, fate: Array) -> Matches:
        """The pairs that soundings form with this site. `fate` is raised for those that fail."""
        nearest = criteria.reference_value == "nearest"
        return match(soundings, self.series, self.limits, fate, nearest=nearest)

    @abstractmethod
    def compare(
        self,
        soundings: xr.Dataset,
        kernels: xr.Dataset | None,
        matches: Matches,
        criteria: Criteria,
    ) -> Compared:
        """Both sides of each pair, before and after adjustment.

        `soundings` and `kernels` have a row for each pair. The column `target` numbers what a
        match-up is formed with, within the reference: a station, or one aircraft profile.
        """


@dataclass(frozen=True)
class StationSite(Site):
    """A ground station."""

    series: Station

    def compare(
        self,
        soundings: xr.Dataset,
        kernels: xr.Dataset | None,
        matches: Matches,
        criteria: Criteria,
    ) -> Compared:
        columns = adjust(
            soundings,
            kernels,
            self.series,
            matches,
            smooth=criteria.kernels,
            correct_altitude=criteria.altitude_correction,
        )
        columns["target"] = np.full(len(matches.sounding), self.number)
        return Compared(columns | {"reference_uncertainty": matches.mean(self.series.uncertainty)})
