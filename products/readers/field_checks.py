"""Checking the fields that a reader offers. An odd optional one is left out, with a note."""

from collections.abc import Mapping

import numpy as np

from ghgval.products.base.arrays import Array
from ghgval.products.datamodel.longitudes import wrap_longitude
from ghgval.products.readers.plausibility import FIELD_RANGES, NoteTaker, keep_within

#: The fields that a comparison can do without, and what a note calls them.
_DISPENSABLE = {
    "uncertainty": "uncertainty",
    "value_x2019": "value on the X2019 scale",
    "surface_altitude_m": "surface altitude",
    "surface_pressure_hpa": "surface pressure",
    "solar_zenith_deg": "solar zenith angle",
    "temperature_700_k": "temperature at 700 hPa",
    "temperature_k": "temperature",
    "sounding_id": "sounding id",
    "surface": "kind of surface",
    "mode": "viewing mode",
}


def checked_fields(
    offered: Mapping[str, Array | None], row_count: int, note: NoteTaker
) -> dict[str, Array]:
    """Take the fields that a file has, with NaN in place of what cannot be physical.

    Args:
        offered: The arrays under the names of the data model. None is an absent field.
        row_count: The number of rows in the file.
        note: The function that takes remarks.
    """
    fields = {}
    for name, values in offered.items():
        if values is None:
            continue
        if name in _DISPENSABLE and values.shape != (row_count,):
            note(f"The {_DISPENSABLE[name]} was left out: the file has not one for each row.")
        elif name in FIELD_RANGES:
            fields[name] = keep_within(name, values, FIELD_RANGES[name], note)
        else:
            fields[name] = values
    if (fields["longitude"] >= 180).any():  # none is below -180 by now
        fields["longitude"] = wrap_longitude(fields["longitude"])
    return fields


def without_empty_fields(fields: Mapping[str, Array], note: NoteTaker) -> dict[str, Array]:
    """Leave out the optional fields of soundings that are missing in every one of several rows.

    A criterion that needs such a field is then said not to apply, and does not empty the file.
    """
    kept = dict(fields)
    if np.count_nonzero(~np.isnan(fields["value"])) < 2:
        return kept
    for name, words in _DISPENSABLE.items():
        if name in fields and fields[name].dtype.kind == "f" and np.isnan(fields[name]).all():
            note(f"The {words} was left out: it is missing in every row.")
            del kept[name]
    return kept
