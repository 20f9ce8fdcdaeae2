import json

import numpy as np
import pytest

from ghgval.validate import run_study
from planted import SITES, planted_bias
from support import cell, dropped


@pytest.mark.parametrize(
    ("gas", "products", "tolerance"), [("co2", ["lite", "nies"], 0.05), ("ch4", ["cci"], 0.6)]
)
def test_every_planted_bias_and_count(shared, gas, products, tolerance):
    result = run_study(shared / f"studies/known-tccon-{gas}.toml")
    planted = json.loads((shared / "data/known-answer/expected.json").read_text())["tccon"]["cells"]
    assert len(planted) == 24
    assert result.summary["simulated"]
    for number, product in enumerate(products):
        assert dropped(result, number)["too_far"] == 144
        for answer in planted:
            for key in ("site", "latitude_band"):
                row = cell(result, product=product, season=answer["season"], **{key: answer[key]})
                assert (row["n"], row["n_soundings"]) == (answer["n"], answer["n_soundings"])
                assert row["bias"] == pytest.approx(answer[f"bias_{gas}"], abs=tolerance)


def test_real_california(shared, restricted):
    result = run_study(shared / "studies/real-california.toml")
    stated = {"edwards": (11, 22919, 1.167, 2.416), "pasadena": (12, 22836, -1.541, 1.597)}
    for site, answer in stated.items():
        row = cell(result, site=f"{site}01_tccon")
        assert [row[k] for k in ("n", "n_soundings", "bias", "sd")] == pytest.approx(
            answer, abs=5e-4
        )


def test_the_published_table_of_zammit_mangion_et_al(shared, restricted):
    result = run_study(shared / "studies/real-two-versions.toml")
    lines = (restricted / "oco2-frk/3_Analyse_Results/FRKv8_no_target.tex").read_text().splitlines()
    published = {row[0].strip().lower(): row for row in (line.split("&") for line in lines)}
    sites = sorted(set(result.matchups["site"]))
    assert len(sites) >= 21
    for site in sites:
        row, theirs = cell(result, product="v8r", site=site), published[site[: -len("01_tccon")]]
        expected = [float(theirs[column]) for column in (1, 2, 4)]
        assert [row["n"], row["bias"], row["rmse"]] == pytest.approx(expected, abs=0.005)
    if len(sites) == 21:
        for product, answer in {"v8r": (2704, -0.249, 1.250), "v7r": (2704, 0.077, 1.477)}.items():
            row = cell(result, product=product)
            assert [row["n"], row["bias"], row["sd"]] == pytest.approx(answer, abs=5e-4)


def test_a_study_recovers_the_planted_bias(planted):
    table = planted[1].matchups
    table = table[table["site"].isin([site.name for site in SITES])]
    error = table["difference"] - planted_bias(table["latitude"], table["time"].to_numpy())
    cells = error.groupby([table["site"], table["season"]])
    assert len(cells) == 32
    assert (cells.mean().abs() < 4 * cells.sem()).all()
    assert abs(error.mean()) < 3 * error.std() / np.sqrt(len(error))
