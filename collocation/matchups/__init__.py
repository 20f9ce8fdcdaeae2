"""From the pairs of all files to match-ups: selecting the pairs to use, and averaging them."""

from ghgval.collocation.matchups.means import DIFFERENCE_COLUMNS, average, average_differences
from ghgval.collocation.matchups.selection import Sample, count_drop_reasons, select_pairs

__all__ = [
    "DIFFERENCE_COLUMNS",
    "Sample",
    "average",
    "average_differences",
    "count_drop_reasons",
    "select_pairs",
]
