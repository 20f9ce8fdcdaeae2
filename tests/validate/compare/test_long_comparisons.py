"""Versions that are compared in tiny pieces get the verdicts of those that are held whole."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr

from ghgval.products.base import spill
from ghgval.validate import check_gates, compare_results, run_study
from observing import grid_file
from support import DAY, NOON, lite, study, table

NIGHTS = 8
GATES = [
    {"metric": "bias", "max_worsening": 0.1, "by": ["site"], "min_matchups": 3},
    {"metric": "sounding_sd", "max_worsening": 0.5, "by": ["site"], "min_matchups": 3},
]


def old_soundings():
    """Cross two regions in the twenty minutes around each of some midnights."""
    night, minute = np.divmod(np.arange(NIGHTS * 20), 20)
    return pd.DataFrame(
        {
            "time": NOON + (night + 0.5) * DAY + 60 * (minute - 10),
            "latitude": np.where(minute % 2, 45.0, -45.0),
            "value": 404 + np.random.default_rng(0).normal(0, 0.2, len(night)).round(3),
            "sounding_id": np.arange(len(night)),
        }
    )


def new_soundings():
    """Lose every seventh sounding, add a wild one, and be biased and noisy in the north."""
    new = old_soundings()
    error = np.where(new.index % 4 == 1, 3.0, -1.0) + new.index / 1000
    new["value"] += np.where(new["latitude"] > 0, error, 0.0)
    wild = new.iloc[[50]].assign(time=new["time"][50] + 5, value=440.0, sounding_id=999)
    return pd.concat([new[new.index % 7 != 3], wild]).sort_values("time", ignore_index=True)


def product(folder, name, soundings):
    """Write two files that have ten soundings in common. The later one is named first."""
    half = len(soundings) // 2
    for number, part in enumerate([soundings[half - 5 :], soundings[: half + 5]]):
        path = folder / f"{name}{number}"
        if "sounding_id" in part and part["sounding_id"].dtype.kind == "i":
            ids = {"sounding_id": part["sounding_id"].to_numpy("u8")}
            lite(path.with_suffix(".nc4"), part["value"], part["time"], part["latitude"], more=ids)
            keys = {}
        else:
            keys = table(path.with_suffix(".csv"), **part.to_dict("list"))
    return keys | {"files": folder / f"{name}?.*"}


def model(folder):
    times = NOON + DAY * np.arange(-1, NIGHTS + 2)
    path = grid_file(folder / "model.nc", lambda *_: 404, times, profiles=True)
    return {"files": path, "kind": "model"}


def moved(soundings):
    return soundings.assign(latitude=soundings["latitude"] + 0.01)


def versions(ids):
    """Make an old and a new version, whose soundings can be told apart in this way."""
    old = old_soundings()
    new = new_soundings()
    if ids == "numbers":
        return old, moved(new)
    if ids == "text":
        return [
            t.assign(sounding_id=t["sounding_id"].map("{:03}".format)) for t in (old, moved(new))
        ]
    if ids == "rows":
        return old, new.assign(sounding_id=new.index)
    if ids == "rows, moved":
        # The ids of the first nights agree. Only the whole record shows that they count rows.
        late = new["sounding_id"].where(new["sounding_id"] < 100, 259 - new["sounding_id"])
        return old, moved(new).assign(sounding_id=late)
    if ids == "only in one":
        return old, new.drop(columns="sounding_id")
    return [each.drop(columns="sounding_id") for each in (old, new)]


def use_tiny_pieces(monkeypatch):
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 40)


def without_date(result):
    return result.summary | {"created": ""}


@pytest.mark.slow
@pytest.mark.parametrize(
    ("ids", "sample"),
    [
        ("numbers", "common soundings"),
        ("text", "common soundings"),
        ("rows", "common soundings"),
        ("rows, moved", "common match-ups"),
        ("only in one", "common match-ups"),
        ("none", "common match-ups"),
    ],
)
def test_a_study_on_a_common_sample(ids, sample, tmp_path, monkeypatch):
    old, new = versions(ids)
    products = (product(tmp_path, "old", old), product(tmp_path, "new", new))
    top = {"explain": {"sweep": False}}
    planned = study(products, model(tmp_path), statistics={"common_sample": True}, top=top)
    whole = run_study(planned, cache=False)
    use_tiny_pieces(monkeypatch)
    cut = run_study(planned, cache=False)
    assert without_date(cut) == without_date(whole)
    xr.testing.assert_equal(cut.dataset, whole.dataset)

    before, after = cut.summary["comparison"]["samples"]
    assert before["sample"] == sample
    assert (before["matched"], after["matched"]) == (160, 138)
    if sample == "common soundings":
        assert (before["common"], before["only"], after["only"]) == (137, 23, 1)
        assert after["only_bias"] == pytest.approx(36, abs=1e-3)


@pytest.mark.slow
@pytest.mark.parametrize("ids", ["numbers", "none"])
def test_stored_results_and_their_gates(ids, tmp_path, monkeypatch):
    folders = [tmp_path / "old", tmp_path / "new"]
    reference = model(tmp_path)
    for folder, soundings in zip(folders, versions(ids), strict=True):
        planned = study(product(tmp_path, folder.name, soundings), reference)
        run_study(planned, folder, cache=False, report=False)
    whole = compare_results(folders)
    whole_gates = check_gates(folders[1], GATES, folders[0])
    use_tiny_pieces(monkeypatch)
    cut = compare_results(folders)
    gates = check_gates(folders[1], GATES, folders[0])
    assert without_date(cut) == without_date(whole)
    assert gates.equals(whole_gates)

    northern = gates[gates["site"] == "40..60N 0..90E"]
    assert northern["status"].tolist() == ["failed", "failed"]
    worse = set(cut.changes.query("verdict == 'worse'")["metric"])
    assert "sounding_sd" in worse
    if ids == "numbers":
        assert "unshared_outliers" in worse
        largest = cut.summary["comparison"]["largest_changes"][:3]
        assert [row["sounding_id"] for row in largest] == ["153", "149", "145"]
