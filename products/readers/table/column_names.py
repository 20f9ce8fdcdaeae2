"""What the names of a table's columns say."""

import re
from functools import lru_cache

from ghgval.products.datamodel.gases import GASES, Gas

#: The words for each gas in names, which may also begin with an x.
GAS_WORDS: dict[Gas, str] = {"co2": "co2|carbon_?dioxide", "ch4": "ch4|methane"}
#: The names of a day of the year, in the form that `plain_name` gives.
DAY_OF_YEAR = re.compile(r"doy|[jy]day|day_?of_?(the_)?year|julian_?day|year_?day")

_START_OF_CAMEL_CASE_WORD = re.compile(r"(?<=[a-z]{2})(?=[A-Z][a-z])")


@lru_cache(maxsize=1024)
def plain_name(name: str) -> str:
    """Write a name in one form: "Data/qualityFlag (SWIR)" becomes "quality_flag_swir"."""
    without_group = re.sub(r"^(\w+/)+", "", name)
    spaced = _START_OF_CAMEL_CASE_WORD.sub("_", without_group).replace("₂", "2").replace("₄", "4")
    return "_".join(re.findall(r"[^\W_]+", spaced.lower()))


def gases_named(name: str) -> list[Gas]:
    """List the gases that a name mentions."""
    plain = plain_name(name)
    return [gas for gas in GASES if re.search(rf"(^|_)x?({GAS_WORDS[gas]})(_|$)", plain)]
