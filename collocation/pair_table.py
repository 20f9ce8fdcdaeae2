"""The columns of the pair table and of the table of layers.

The pair table has a row for each sounding and each target that it coincides with. A target is a
station, one aircraft profile, a region of a model, or the nearest sounding of another satellite.
`pairs.pair_file` builds the table for one file of a product, `ghgval.validate` joins those of all
files, and `matchups.select_pairs` decides which rows are used. Each of them adds columns.

For a profile product, the table of layers has a row for each pair and compared layer. It is joined
to the pair table on `file`, `row` and `target`. It may hold layers of pairs that were dropped.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from enum import Enum

from ghgval.products.base.array_table import ArrayTable

#: The unit of mole fractions: ppm for CO2 and ppb for CH4.
GAS_UNIT = "ppm or ppb"

# A name that ends in a colon stands for a family of columns, such as "variable:albedo".
VARIABLE_PREFIX = "variable:"
KERNEL_PREFIX = "kernel:"
KERNEL_PRESSURE_PREFIX = "kernel_hpa:"


class ColumnType(Enum):
    """What a column holds. Each value lists the kinds of numpy data type that it may have."""

    FLOAT = "f"
    INTEGER = "iu"
    FLAG = "b"
    #: A number or a text, as the product stores it. A result holds it as text.
    IDENTIFIER = "iufSUO"
    TEXT = "UO"


class Present(Enum):
    """When a column is in its table."""

    ALWAYS = "from pair_file on"
    WITH_AIRCRAFT = "from pair_file on, if the reference is an aircraft"
    WITH_SATELLITE = "from pair_file on, if the reference is a satellite"
    OF_STATION = "from pair_file on, if the product is a station"
    OF_MEANS = "from the start, if the product is a grid of means over periods"
    ON_REQUEST = "from pair_file on, if the study names the variable and the file has it"
    ONCE_JOINED = "once ghgval.validate has joined the tables of all files"
    WITH_EXCLUSIONS = "once the tables are joined, if the study has exclusions"
    ONCE_SELECTED = "from select_pairs on"
    ON_COMMON_SAMPLE = "from select_pairs on, if several products are put on a common sample"


@dataclass(frozen=True)
class TableColumn:
    """The declaration of one column.

    Attributes:
        type: What kind of values it holds. A missing float is NaN.
        meaning: What the values are, in words.
        unit: The unit of the values. It is empty for labels, counts and pure numbers.
        present: When the table has the column.
        averaged: Whether `matchups.average` gives a match-up the plain mean of this column.
    """

    type: ColumnType
    meaning: str
    unit: str = ""
    present: Present = Present.ALWAYS
    averaged: bool = False


def _integer(meaning: str, present: Present = Present.ALWAYS) -> TableColumn:
    return TableColumn(ColumnType.INTEGER, meaning, present=present)


def _flag(meaning: str, present: Present = Present.ALWAYS) -> TableColumn:
    return TableColumn(ColumnType.FLAG, meaning, present=present)


def _float(meaning: str, unit: str, present: Present = Present.ALWAYS) -> TableColumn:
    return TableColumn(ColumnType.FLOAT, meaning, unit=unit, present=present)


def _averaged(meaning: str, unit: str, present: Present = Present.ALWAYS) -> TableColumn:
    return TableColumn(ColumnType.FLOAT, meaning, unit=unit, present=present, averaged=True)


PAIR_COLUMNS: Mapping[str, TableColumn] = {
    # The sounding.
    "row": _integer("The sounding's row in its file, from 0."),
    "sounding_id": TableColumn(
        ColumnType.IDENTIFIER, 'The sounding\'s id, or else "". See also datamodel.sounding_ids.'
    ),
    "time_ms": TableColumn(ColumnType.INTEGER, "The sounding's time.", unit="ms since 1970, UTC"),
    "latitude": _averaged("The sounding's latitude.", "degrees north"),
    "longitude": _averaged("The sounding's longitude.", "degrees east"),
    "surface": _integer("The sounding's surface, as an index into records.SURFACES."),
    "mode": _integer("The observing mode, as an index into records.MODES."),
    # What it coincides with.
    "site": _integer("The site's number within its reference."),
    "target": _integer("A label of the aircraft profile or nearest sounding, or else the site."),
    "reference_latitude": _averaged("The mean latitude of the reference.", "degrees north"),
    "reference_longitude": _averaged("The mean longitude of the reference.", "degrees east"),
    "n_reference": TableColumn(
        ColumnType.INTEGER,
        "The number of station measurements in the pair. A profile counts as one.",
        averaged=True,
    ),
    "distance_km": _averaged("The mean great-circle distance to the reference.", "km"),
    "time_difference_s": _averaged("The sounding's time minus the reference's mean time.", "s"),
    # The comparison. For a profile product, values are means over the compared layers.
    "product_value": _averaged("The product, adjusted to the common prior.", GAS_UNIT),
    "reference_value": _averaged("The reference after all adjustments.", GAS_UNIT),
    "difference": _averaged("The adjusted product minus the adjusted reference.", GAS_UNIT),
    "product_unadjusted": _averaged("The product as read.", GAS_UNIT),
    "reference_unadjusted": _averaged("The reference as read.", GAS_UNIT),
    "difference_unadjusted": _averaged("The product minus the reference, as read.", GAS_UNIT),
    "product_uncertainty": _averaged("The uncertainty that the sounding reports.", GAS_UNIT),
    "reference_uncertainty": _averaged(
        "The mean uncertainty that the station reports, or that of the aircraft's column.", GAS_UNIT
    ),
    # The five steps add up to `difference` minus `difference_unadjusted`.
    "step_scale": _averaged("The change of the difference by the calibration scale.", GAS_UNIT),
    "step_altitude": _averaged("The change by the altitude correction.", GAS_UNIT),
    "step_regridding": _averaged("The change by moving to the satellite's grid.", GAS_UNIT),
    "step_prior": _averaged("The change by the common prior.", GAS_UNIT),
    "step_kernel": _averaged("The change by the averaging kernel.", GAS_UNIT),
    "drying_effect": _averaged(
        "The difference minus what it would be with the station's prior left wet.", GAS_UNIT
    ),
    "sensitivity": _averaged(
        "The column's response to a rise of the whole profile by one, or 1 if no kernel was "
        "applied. For a profile product, the degrees of freedom in the compared layers.",
        "",
    ),
    "method": _integer("How the kernel was applied, as a kernels.station.Method."),
    "altitude_corrected": _flag("Whether the altitude correction was applied."),
    # Aircraft.
    "flight": _integer("The flight's number, in order of departure.", Present.WITH_AIRCRAFT),
    "measured_fraction": _averaged(
        "The share of the column's air mass that the aircraft measured.", "", Present.WITH_AIRCRAFT
    ),
    "tropopause_source": _integer(
        "Where the tropopause came from, as a tropopause.TropopauseSource.", Present.WITH_AIRCRAFT
    ),
    "stratosphere_from_prior": _flag(
        "Whether the sounding's prior, and not a built-in profile, filled the stratosphere.",
        Present.WITH_AIRCRAFT,
    ),
    # A satellite as the reference, a station as the product, and a grid as the product.
    "smoothing_error": _averaged(
        "The standard deviation that the two kernels leave in the difference.",
        GAS_UNIT,
        Present.WITH_SATELLITE,
    ),
    "instrument": TableColumn(
        ColumnType.TEXT, "The name of the product's station.", present=Present.OF_STATION
    ),
    "solar_zenith_deg": _float(
        "The sun's zenith angle, if the station's file gives it.", "degrees", Present.OF_STATION
    ),
    "sampled_share": _averaged(
        "The share of the period's days on which the reference measured.", "", Present.OF_MEANS
    ),
    # Variables that may explain a bias.
    VARIABLE_PREFIX: _float("The product's variable of that name.", "its own", Present.ON_REQUEST),
    # Added by ghgval.validate.
    "file": _integer("The number of the sounding's file within the run.", Present.ONCE_JOINED),
    "product": _integer("The product's number within the study.", Present.ONCE_JOINED),
    "exclusion": _integer(
        "The number of the study's first exclusion that covers the pair, or -1.",
        Present.WITH_EXCLUSIONS,
    ),
    # Added by the selection.
    "drop_reason": _integer("USED, or why not, as a DropReason.", Present.ONCE_SELECTED),
    "replicate": _flag(
        "Whether an earlier row of the same file has the same sounding and value.",
        Present.ONCE_SELECTED,
    ),
    "matchup": _integer("A label that the used pairs of a match-up share.", Present.ONCE_SELECTED),
    "group": _integer(
        "A label that the products' corresponding match-ups share on a common sample.",
        Present.ONCE_SELECTED,
    ),
    "sounding": _integer(
        "A label that the products' copies of one sounding share.", Present.ON_COMMON_SAMPLE
    ),
    "shared_by": _integer(
        "How many products have the sounding or, on common match-ups, the match-up.",
        Present.ON_COMMON_SAMPLE,
    ),
}

LAYER_COLUMNS: Mapping[str, TableColumn] = {
    "row": PAIR_COLUMNS["row"],
    "target": PAIR_COLUMNS["target"],
    "layer": _integer("The number of the retrieval's layer, from 1 at the ground."),
    "pressure_hpa": _float("The geometric mean of the pressures at the layer's edges.", "hPa"),
    "product_value": _float("The retrieved mole fraction.", GAS_UNIT),
    "reference_value": _float("The reference after all adjustments.", GAS_UNIT),
    "difference": _float("The product minus the adjusted reference.", GAS_UNIT),
    "difference_unadjusted": _float("The product minus the reference as read.", GAS_UNIT),
    "prior_difference": _float("The product's prior minus the unsmoothed reference.", GAS_UNIT),
    "dofs": _float("The layer's degrees of freedom for signal: the kernel's diagonal.", ""),
    KERNEL_PREFIX: _float("The layer's response to the true layer with that index, from 0.", ""),
    KERNEL_PRESSURE_PREFIX: _float("The pressure of the true layer with that index.", "hPa"),
    "file": PAIR_COLUMNS["file"],
}

#: The columns of the pair table whose plain mean a match-up takes.
AVERAGED_COLUMNS = tuple(name for name, column in PAIR_COLUMNS.items() if column.averaged)


def check_columns(table: ArrayTable, declared: Mapping[str, TableColumn]) -> None:
    """Make sure that a table holds to its declaration. No value is looked at, so this is cheap.

    Args:
        table: The pairs or the layers of a satellite file.
        declared: Either `PAIR_COLUMNS` or `LAYER_COLUMNS`.

    Raises:
        TypeError: A column is undeclared, has another type, or is missing although columns that
            come with it are there. This is a fault of the code, and not of the input.
    """
    found = set()
    presences = {Present.ALWAYS}
    for name, values in table.items():
        family, colon, _ = name.partition(":")
        key = family + colon
        if key not in declared:
            raise TypeError(f"the column '{name}' is not declared in pair_table.py")
        column = declared[key]
        if values.dtype.kind not in column.type.value:
            raise TypeError(f"the column '{name}' is {values.dtype}, and not {column.type.name}")
        found.add(key)
        presences.add(column.present)
    for key, column in declared.items():
        if key not in found and column.present in presences:
            raise TypeError(f"the column '{key}' is missing")
