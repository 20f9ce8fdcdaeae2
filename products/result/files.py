"""A validation result, in memory and as files. docs/results.md describes the format."""

import json
import os
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import pandas as pd
import tomli_w
import xarray as xr

from ghgval.products.base.errors import InputError
from ghgval.products.result.display import result_html, result_line
from ghgval.products.result.tables import load_netcdf, write_csv, write_netcdf

FORMAT_VERSION = 1
#: The `kind` in the summary of an error study.
SENSITIVITY = "sensitivity"
SEASONS = ("DJF", "MAM", "JJA", "SON")
#: The files and folders that ghgval may write into a result folder. Any others are the user's.
ENTRIES = (
    "summary.json",
    "matchups.nc",
    "matchups.csv",
    "statistics.csv",
    "layers.csv",
    "level_flight.csv",
    "comparison.csv",
    "maps.nc",
    "sensitivity.nc",
    "posterior.csv",
    "errors.csv",
    "corrections",
    "report.html",
    "report-tables.tex",
    "report-methods.txt",
    "summary.md",
    "figures",
)
#: A summary.json that lacks one of these keys is not ours.
_IDENTIFYING_KEYS = {"format_version", "gas", "statistics"}
#: The keys that hold two numbers, with the endings of their two columns in a CSV file.
_TWO_COLUMNS = {
    "latitude_band": ("south", "north"),
    "bias_ci": ("low", "high"),
    "change_ci": ("low", "high"),
}


@dataclass(frozen=True, repr=False)
class Result:
    """The outcome of a validation, as `run_study` returns it and `open_result` reads it back.

    Mole fractions and their differences are in `summary["unit"]`: ppm for CO2 and ppb for CH4.

    Attributes:
        summary: The content of summary.json, as a plain dict. The module
            `ghgval.products.result.summary_types` explains each key.
        dataset: The content of matchups.nc, whose tables `table` gives one by one.
        maps: The content of maps.nc, or None if the study asked for no maps.
    """

    summary: dict[str, Any]
    dataset: xr.Dataset
    maps: xr.Dataset | None = None

    def __repr__(self) -> str:
        return result_line(self.summary)

    def _repr_html_(self) -> str:
        """Show the verdicts, the warnings and the main statistics in a notebook."""
        return result_html(self.summary, SEASONS)

    @property
    def statistics(self) -> pd.DataFrame:
        """The statistics, with a row for each cell. A missing key means "pooled over"."""
        return pd.DataFrame(self.summary["statistics"])

    @property
    def changes(self) -> pd.DataFrame:
        """The changes against the first version, with a row for each version, cell and metric.

        The table is empty unless the result compares several versions.
        """
        comparison = self.summary.get("comparison") or {}
        return pd.DataFrame(comparison.get("changes", []))

    @property
    def matchups(self) -> pd.DataFrame:
        """The match-ups, one in each row, with both sides before and after adjustment."""
        return self.table("matchup")

    @property
    def soundings(self) -> pd.DataFrame:
        """The soundings in the match-ups, each with its file, its id and its match-up's row."""
        table = self.table("sounding")
        if table.empty:
            return table
        file_names = self.dataset["file_name"].values
        return table.assign(file=file_names[table["file"]])

    def table(self, dimension: str) -> pd.DataFrame:
        """Gather the variables of matchups.nc that lie along one dimension.

        Args:
            dimension: One of "matchup", "sounding", "layer", "area" and "track".

        Returns:
            A column for each variable, without the dimension's name as a prefix. The table is
            empty if the result has no such dimension.
        """
        columns = {
            str(name).removeprefix(f"{dimension}_"): variable.values
            for name, variable in self.dataset.variables.items()
            if variable.dims == (dimension,)
        }
        return pd.DataFrame(columns)


def write_result(result: Result, folder: Path) -> None:
    """Write all files of a result, apart from its report, into an existing folder."""
    text = json.dumps(result.summary, indent=1, allow_nan=False, ensure_ascii=False)
    (folder / "summary.json").write_text(text + "\n", encoding="utf-8")
    write_netcdf(result.dataset, folder / "matchups.nc")
    if result.maps is not None:
        write_netcdf(result.maps, folder / "maps.nc")
    _write_corrections(result.summary, folder)
    # A CSV file may be passed on alone, so each of its rows says what the numbers are.
    labels = {key: result.summary[key] for key in ("unit", "simulated", "format_version")}
    for name, table in _csv_tables(result).items():
        write_csv(table.assign(**labels), folder / name)


def _write_corrections(summary: dict[str, Any], folder: Path) -> None:
    for explanation in summary.get("explanations", ()):
        correction = explanation["correction"]
        if correction:
            path = folder / correction["file"]
            path.parent.mkdir(exist_ok=True)
            path.write_text(tomli_w.dumps(correction["fit"]), encoding="utf-8")


def _csv_tables(result: Result) -> dict[str, pd.DataFrame]:
    """Gather the tables that a result has for spreadsheets, by the names of their files."""
    tables = {"matchups.csv": result.matchups}
    if "layer" in result.dataset.dims:
        tables["layers.csv"] = result.table("layer")
    if "area" in result.dataset.dims:
        tables["level_flight.csv"] = result.table("area")
    tables["statistics.csv"] = _flat_table(result.summary["statistics"])
    comparison = result.summary.get("comparison")
    if comparison:
        tables["comparison.csv"] = _flat_table(comparison["changes"])
    return tables


def _flat_table(rows: list[dict[str, Any]]) -> pd.DataFrame:
    return pd.DataFrame([_flat_row(row) for row in rows])


def _flat_row(row: dict[str, Any]) -> dict[str, Any]:
    """Spread each latitude band and interval of a row over two columns."""
    flat = {}
    for key, value in row.items():
        if key not in _TWO_COLUMNS:
            flat[key] = value
            continue
        bounds = (None, None) if value is None else value
        for ending, bound in zip(_TWO_COLUMNS[key], bounds, strict=True):
            flat[f"{key}_{ending}"] = bound
    return flat


def read_summary(folder: Path) -> dict[str, Any] | None:
    """Read a folder's summary.json. Return None if it is absent, unreadable or not ours."""
    try:
        summary = json.loads((folder / "summary.json").read_text(encoding="utf-8"))
    except (OSError, ValueError):
        return None
    if isinstance(summary, dict) and _IDENTIFYING_KEYS.issubset(summary):
        return summary
    return None


def open_result(folder: str | os.PathLike[str]) -> Result:
    """Read a result back from its folder. None of the study's input files is needed.

    Args:
        folder: A folder that `ghgval run` or `ghgval compare` wrote.

    Returns:
        The whole result, which no longer depends on the folder.

    Raises:
        InputError: The folder holds no result, a damaged one, or one in another format version.
    """
    folder = Path(folder)
    summary = read_summary(folder)
    if summary is None:
        raise InputError(
            f"{folder}: it has no readable summary.json of ghgval. Give a folder that "
            "`ghgval run --out` wrote."
        )
    if summary["format_version"] != FORMAT_VERSION:
        raise InputError(
            f"{folder}: its format version is {summary['format_version']}, and this ghgval reads "
            f"version {FORMAT_VERSION}. Upgrade ghgval."
        )
    if summary.get("kind") == SENSITIVITY:
        raise InputError(f"{folder}: it is an error study. Give a folder that `ghgval run` wrote.")
    maps = load_netcdf(folder / "maps.nc") if summary.get("maps") else None
    return Result(summary=summary, dataset=load_netcdf(folder / "matchups.nc"), maps=maps)
