"""The validation commands, as a user would type them."""

import hashlib
import json
import shutil
import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

import pandas as pd
import pytest
import typer

from ghgval.products import InputError, open_result
from ghgval.products.datamodel.gases import GASES
from ghgval.validate import load_study, run, run_study
from ghgval.validate.cli.validation import GasName, app
from support import DAY, NOON, command, lite, study, table, tccon


class Files(NamedTuple):
    product: Path
    reference: Path


@pytest.fixture
def files(tmp_path):
    """Two soundings over one station, with a bias of 1.5 ppm."""
    return Files(lite(tmp_path / "s.nc4", [401, 402]), tccon(tmp_path / "t.nc", 400))


def run_without_a_study(product, reference, out):
    flags = ["--product", product, "--reference", reference, "--gas", "co2", "--out", out]
    return command("run", *flags)


def test_run_without_a_study_writes_a_whole_result(tmp_path, files):
    out = tmp_path / "out"
    status, printed, error = run_without_a_study(*files, out)
    assert status == 0, error
    assert "The bias is +1.50 ppm" in printed

    result = open_result(out)
    assert result.soundings["file"].tolist() == [str(files.product)] * 2
    assert result.soundings["row"].tolist() == [0, 1]
    first_id = int(NOON * 1000)
    assert result.soundings["id"].tolist() == [str(first_id), str(first_id + 1)]
    (recorded,) = result.summary["products"][0]["inputs"]
    assert recorded["sha256"] == hashlib.sha256(files.product.read_bytes()).hexdigest()

    matchups = pd.read_csv(out / "matchups.csv")
    assert matchups["time"].tolist() == ["2020-06-15T12:00:00.000Z"]
    assert matchups["difference"].tolist() == [1.5]
    assert pd.read_csv(out / "statistics.csv")["bias"].tolist() == [1.5] * 6
    assert "| 40–60° N | – | – | +1.50 (1) |" in (out / "summary.md").read_text(encoding="utf-8")
    figures = {path.stem for path in out.glob("figures/*.png")}
    assert figures
    assert {path.stem for path in out.glob("figures/*.pdf")} == figures

    # The report can be drawn again from the result alone.
    page = (out / "report.html").read_bytes()
    for path in (*files, out / "report.html"):
        path.unlink()
    status, _, error = command("report", out)
    assert status == 0, error
    assert (out / "report.html").read_bytes() == page


def test_no_report_writes_the_result_alone_and_keeps_no_earlier_report(tmp_path, files):
    out = tmp_path / "out"
    flags = ["--product", files.product, "--reference", files.reference, "--gas", "co2"]
    assert command("run", *flags, "--out", out, "--no-report")[0] == 0
    (out / "report.html").write_text("of an earlier result")
    status, printed, error = command("run", *flags, "--out", out, "--no-report")
    assert status == 0, error
    assert "`ghgval report` draws its report" in printed
    assert open_result(out).matchups["difference"].tolist() == [1.5]
    data_files = {"summary.json", "matchups.nc", "matchups.csv", "statistics.csv"}
    assert {path.name for path in out.iterdir()} == data_files

    compared = tmp_path / "compared"
    flags = ["--name", "old", "--name", "new", "--out", compared, "--no-report"]
    assert command("compare", out, out, *flags)[0] == 0
    assert (compared / "comparison.csv").exists()
    assert not (compared / "report.html").exists()


def test_no_match_up_says_how_near_they_came(tmp_path, files):
    product = lite(tmp_path / "far.nc4", [401, 401], [NOON + 60, NOON + 3 * DAY], latitude=[55, 46])
    status, _, error = run_without_a_study(product, files.reference, tmp_path / "out")
    assert status == 2
    assert "111 km from site01" in error
    assert "1 min from a measurement at site01; of those near enough in space, 3.0 days" in error
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    ("product", "reference", "message"),
    [
        ("*.h5", "t.nc", "no file matches"),
        ("t.nc", "s.nc4", "otherwise list it as a product"),
        ("s.nc4", "s.nc4", 'set kind = "satellite"'),
    ],
)
def test_bad_input_exits_2(tmp_path, files, product, reference, message):
    out = tmp_path / "out"
    status, _, error = run_without_a_study(tmp_path / product, tmp_path / reference, out)
    assert status == 2
    assert message in error


@pytest.mark.parametrize("arguments", [("study.toml", "--gas", "co2"), ("--gas", "co2"), ()])
def test_run_needs_either_a_study_or_all_three_options(tmp_path, arguments):
    status, _, error = command("run", *arguments, "--out", tmp_path / "out")
    assert status == 2
    assert "Give either a study file, or all of" in error


def test_inspect_reports_each_file_and_goes_on_after_a_bad_one(tmp_path, files):
    status, printed, error = command("inspect", tmp_path / "gone.nc", *files, "--json")
    assert status == 2
    assert "gone.nc: there is no such file" in error
    product, reference = json.loads(printed)
    expected = {
        "kind": "soundings",
        "gas": "co2",
        "unit": "ppm",
        "n": 2,
        "n_good": 2,
        "mean": 401.5,
        "start": "2020-06-15T12:00:00Z",
        "has_kernel": False,
    }
    assert {key: product[key] for key in expected} == expected
    assert reference["format"] == "tccon-ggg2020"
    assert reference["kind"] == "station"

    _, printed, _ = command("inspect", files.product)
    assert "2, of which 2 good, mean 401.500 ppm" in printed


def test_init_writes_a_study_that_runs_and_overwrites_nothing(tmp_path, files):
    second = lite(tmp_path / "s2.nc4", 404.5, NOON + 5)
    lite(tmp_path / "unrelated.nc4", 450, NOON + 9)
    roof = table(tmp_path / "roof.csv", value=[399.0])["files"]
    out = tmp_path / "in/study.toml"
    arguments = ("init", *files, second, "--reference", roof, "--out", out)
    status, _, error = command(*arguments)
    assert status == 0, error
    assert sorted(run_study(out).matchups["difference"]) == [2.5, 3.5]

    out.write_text("edited")
    status, _, _ = command(*arguments)
    assert status == 2
    assert out.read_text() == "edited"


@pytest.mark.slow
def test_workers_and_the_order_of_files_change_nothing(planted):
    folder, result = planted
    settings = load_study(folder / "simulated-data/study.toml")
    backwards = sorted(map(str, folder.glob("simulated-data/satellite/*")), reverse=True)
    product = settings.products[0].model_copy(update={"files": backwards})
    # With the cache, the workers would find nothing left to do.
    again = run_study(settings.model_copy(update={"products": [product]}), workers=2, cache=False)
    assert again.summary["statistics"] == result.summary["statistics"]
    pd.testing.assert_frame_equal(again.soundings, result.soundings, check_exact=True)


def write_to_a_full_disk(result, folder, **options):
    raise OSError(28, "No space left on device")


def test_a_result_is_replaced_whole_or_not_at_all(tmp_path, planted, files, monkeypatch):
    earlier_folder, earlier = planted
    out = shutil.copytree(earlier_folder, tmp_path / "out")
    (out / "mine.txt").write_text("notes")
    with monkeypatch.context() as patch:
        patch.setattr(run, "write_report", write_to_a_full_disk)
        with pytest.raises(InputError, match="No space left"):
            run_study(study(*files), out)
    assert open_result(out).summary == earlier.summary
    only_in_the_earlier = out / "figures/adjustments-1.png"
    assert only_in_the_earlier.exists()

    run_study(study(*files), out)
    assert len(open_result(out).matchups) == 1
    assert (out / "mine.txt").read_text() == "notes"
    assert not only_in_the_earlier.exists()
    assert list(tmp_path.glob(".*")) == []


def test_a_folder_that_is_no_result_is_left_alone(tmp_path, files):
    with pytest.raises(InputError, match="not a ghgval result"):
        run_study(study(*files), tmp_path)
    status, _, error = command("report", tmp_path)
    assert status == 2
    assert "no readable summary.json" in error


def test_the_choices_of_gas_are_those_of_the_table_of_gases():
    assert tuple(choice.value for choice in GasName) == GASES


def test_every_argument_and_option_has_help():
    commands = typer.main.get_command(app).commands
    assert "run" in commands
    for name, each in commands.items():
        assert each.short_help, name
        assert [parameter.name for parameter in each.params if not parameter.help] == [], name


def test_help_loads_no_numerical_library():
    code = (
        "import sys; from ghgval.validate.cli import app; "
        "app(['run', '--help'], standalone_mode=False); print('numpy' in sys.modules)"
    )
    finished = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "--keep-going" in finished.stdout, finished.stderr
    assert finished.stdout.splitlines()[-1] == "False"
