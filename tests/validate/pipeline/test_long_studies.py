"""A study that is worked through in tiny pieces gives the result of one that is held whole."""

from datetime import UTC, datetime

import numpy as np
import pytest
import xarray as xr

import flying
from ghgval.products import InputError, open_result
from ghgval.products.base import spill
from ghgval.reports.explorer import packed_matchups
from ghgval.reports.view import View
from ghgval.validate import check_gates, run_study
from ghgval.validate.output import bias_dependence
from observing import grid_file
from support import DAY, NOON, cell, dropped, lite, study, table

MIDNIGHT = NOON + DAY / 2
GATES = [
    {"metric": "sounding_sd", "max": 9, "by": ["site"]},
    {"metric": "uncertainty_ratio", "max": 9},
]


def use_tiny_pieces(monkeypatch):
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 16)


def model(folder):
    times = NOON + DAY * np.arange(-1, 8)
    path = grid_file(folder / "model.nc", lambda *_: 404, times, profiles=True)
    return {"files": path, "kind": "model"}


def nights():
    """Yield the times and latitudes of eight files. Two regions are crossed over four midnights.

    The two files of a night follow each other, and the later one is named first. Both hold the
    soundings from two minutes before midnight until two minutes after it.
    """
    for night in range(4):
        for minutes in (np.arange(-2, 10), np.arange(-10, 3)):
            yield MIDNIGHT + night * DAY + 60 * minutes, np.where(minutes % 2, 45.0, -45.0)


def xco2_at(time):
    return 405 + np.sin(time)


def with_number_ids(folder):
    for number, (time, latitude) in enumerate(nights()):
        more = {
            "sounding_id": time.astype("u8"),
            "xco2_uncertainty": (np.full(len(time), 0.5), {"units": "ppm"}),
            "solar_zenith_angle": 40 + 9 * np.cos(time),
            "albedo": 0.3 + np.sin(time) ** 3 / 9,
        }
        lite(folder / f"{number}.nc4", xco2_at(time), time, latitude, more=more)
    return folder / "*.nc4"


def without_ids(folder):
    for number, (time, latitude) in enumerate(nights()):
        path = folder / f"{number}.csv"
        keys = table(path, value=xco2_at(time), time=time, latitude=latitude, longitude=10.0)
    return keys | {"files": folder / "*.csv"}


def of_profiles(folder):
    for number, (time, latitude) in enumerate(nights()):
        profile = np.add.outer(xco2_at(time), flying.MIDDLES / 500)
        flying.soundings(folder / f"tir{number}.nc", time, latitude, 10.0, profile)
    return folder / "tir*.nc"


def assert_same_in_pieces(planned, folder, monkeypatch):
    """Run a study whole and in pieces, compare all that comes out, and return the result."""
    whole = run_study(planned, folder / "whole", cache=False, report=False)
    stored = open_result(folder / "whole")
    explorer = packed_matchups(View(whole))
    use_tiny_pieces(monkeypatch)
    cut = run_study(planned, folder / "cut", cache=False, report=False)
    assert cut.summary | {"created": ""} == whole.summary | {"created": ""}
    xr.testing.assert_equal(cut.dataset, whole.dataset)
    reopened = open_result(folder / "cut")
    xr.testing.assert_equal(reopened.dataset, stored.dataset)
    assert packed_matchups(View(reopened)) == explorer
    return reopened


@pytest.mark.slow
@pytest.mark.parametrize("write_product", [with_number_ids, without_ids, of_profiles])
def test_match_ups_and_duplicates_may_span_files_and_days(write_product, tmp_path, monkeypatch):
    top = {"gates": GATES}
    statistics = {"min_site_matchups": 2}
    planned = study(write_product(tmp_path), model(tmp_path), top=top, statistics=statistics)
    result = assert_same_in_pieces(planned, tmp_path, monkeypatch)
    assert cell(result)["n"] == 4 * 2
    assert cell(result)["n_soundings"] == 4 * 20
    assert dropped(result) == {"duplicate": 4 * 5}
    southern = xco2_at(MIDNIGHT + np.add.outer(DAY * np.arange(4), 60 * np.arange(-10, 10, 2)))
    scatter = check_gates(result, GATES)["value"][0]
    assert scatter == pytest.approx(southern.std(ddof=1), abs=1e-3)


@pytest.mark.parametrize(
    ("criteria", "count"),
    [({"average": "day", "min_soundings": 6}, 4), ({"average": "none"}, 60)],
)
def test_other_averages_and_exclusions(criteria, count, tmp_path, monkeypatch):
    # This is the second half of the second night, and the first half of the third.
    day = datetime.fromtimestamp(NOON + 2 * DAY, UTC).date()
    top = {"exclusions": [{"reason": "a test", "start": day, "end": day}]}
    planned = study(with_number_ids(tmp_path), model(tmp_path), top=top, **criteria)
    result = assert_same_in_pieces(planned, tmp_path, monkeypatch)
    assert cell(result)["n"] == count


def test_two_versions_of_a_sounding_are_refused_in_pieces_too(tmp_path, monkeypatch):
    product = with_number_ids(tmp_path)
    time = MIDNIGHT + 3 * DAY
    lite(tmp_path / "9.nc4", 399.0, time, -45.0, more={"sounding_id": np.array([time], "u8")})
    use_tiny_pieces(monkeypatch)
    with pytest.raises(InputError, match=r"6\.nc4 and .*9\.nc4 give the same measurement twice"):
        run_study(study(product, model(tmp_path)), cache=False)


def test_a_line_from_sums_is_that_of_the_solver(tmp_path, monkeypatch):
    planned = study(with_number_ids(tmp_path), model(tmp_path), average="day")
    (solved,) = run_study(planned).summary["explanations"][0]["variables"]
    monkeypatch.setattr(bias_dependence, "_MOST_FITTED_WHOLE", 0)
    (summed,) = run_study(planned).summary["explanations"][0]["variables"]
    assert summed["slope"] == pytest.approx(solved["slope"], rel=1e-11)
    assert summed["r"] == pytest.approx(solved["r"], rel=1e-11)


@pytest.mark.parametrize("variables", [["solar_zenith_angle", "albedo"], ["xco2_uncertainty"]])
def test_a_correction_fitted_in_pieces_is_that_of_the_solver(variables, tmp_path, monkeypatch):
    top = {"explain": {"correction": variables}}
    planned = study(with_number_ids(tmp_path), model(tmp_path), top=top, average="day")
    (whole,) = run_study(planned).summary["explanations"]
    use_tiny_pieces(monkeypatch)
    monkeypatch.setattr(bias_dependence, "_MOST_FITTED_WHOLE", 0)
    (cut,) = run_study(planned).summary["explanations"]
    assert cut["no_correction"] == whole["no_correction"]
    if variables == ["xco2_uncertainty"]:
        assert "do not vary" in cut["no_correction"]
        return
    assert cut["correction"]["fit"]["offset"] == pytest.approx(whole["correction"]["fit"]["offset"])
    terms = zip(cut["correction"]["fit"]["terms"], whole["correction"]["fit"]["terms"], strict=True)
    for term, expected in terms:
        for key in ("coefficient", "centre", "min", "max"):
            assert term[key] == pytest.approx(expected[key], rel=1e-11)
    for score in ("fitted", "site_left_out"):
        expected = whole["correction"][score]["rmse"]
        assert cut["correction"][score]["rmse"] == pytest.approx(expected, rel=1e-11)
