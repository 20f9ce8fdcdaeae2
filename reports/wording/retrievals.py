"""What the commands of the retrieval engine print."""

from collections import Counter
from pathlib import Path

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.products.base.pieces import array_pieces
from ghgval.reports.formatting import counted

#: More soundings than this would not fit on a screen, and are only counted.
_MAX_SOUNDINGS_LISTED = 20
#: The variables that are listed for each sounding, where the algorithm gives them.
_LISTED_VARIABLES = (
    "sounding_id",
    "xco2",
    "xco2_uncertainty",
    "xch4",
    "xch4_uncertainty",
    "co2_dfs",
    "chi_squared",
    "outcome",
)


def level2_text(level2: xr.Dataset, path: Path) -> str:
    """Sum up a retrieval: its outcomes, the soundings themselves if they are few, and every note.

    Args:
        level2: The content of the engine's L2 file.
        path: Where that file was written.
    """
    lines = []
    if "comment" in level2.attrs:
        lines.append(f"{level2.attrs['comment']}.")
    n_soundings = level2.sizes["sounding"]
    outcomes: Counter[str] = Counter()
    for part in array_pieces(level2["outcome"].values):
        outcomes.update(part.tolist())
    tally = "; ".join(f"{count} {outcome}" for outcome, count in outcomes.most_common())
    lines.append(f"{level2.attrs['algorithm']} on {counted(n_soundings, 'sounding')}: {tally}.")
    if n_soundings <= _MAX_SOUNDINGS_LISTED:
        columns = {
            name: level2[name].values for name in _LISTED_VARIABLES if name in level2.variables
        }
        table = pd.DataFrame(columns)
        lines.append(table.to_string(index=False, float_format="{:.2f}".format, na_rep="-"))
    never_applied = _tests_never_applied(level2)
    if never_applied:
        lines.append(f"Tests not applied to any sounding: {', '.join(never_applied)}.")
    lines += [f"Note: {note}" for note in level2.attrs["notes"].splitlines()]
    lines.append(f"Wrote {path}")
    return "\n".join(lines)


def lacks_text(missing: pd.DataFrame, folder: Path) -> str:
    """Say what a spectroscopy folder lacks, algorithm by algorithm.

    Args:
        missing: One row for each missing input, with three columns: the algorithm, the input, and
            what the algorithm does without it. The last is empty if the algorithm cannot run.
        folder: The spectroscopy folder.
    """
    if missing.empty:
        return f"Nothing is missing from {folder}."
    lines = []
    for algorithm, missing_input, fallback in missing.itertuples(index=False):
        if fallback:
            lines.append(f"{algorithm} runs without {missing_input}: {fallback}.")
        else:
            lines.append(f"{algorithm} cannot run. Missing: {missing_input}.")
    lines.append(f"Nothing else is missing from {folder}.")
    return "\n".join(lines)


def _tests_never_applied(level2: xr.Dataset) -> list[str]:
    """Name the quality tests that have their last flag, "not applied", for every sounding."""
    names = []
    for name, test in level2.items():
        if str(name).startswith("test_"):
            not_applied = test.attrs["flag_values"][-1]
            if all(np.all(part == not_applied) for part in array_pieces(test.values)):
                names.append(str(name).removeprefix("test_"))
    return names
