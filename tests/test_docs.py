"""The manual and the examples, held against the code."""

import importlib
import re
import runpy
from pathlib import Path
from types import SimpleNamespace

import pytest

from ghgval.collocation import Criteria
from ghgval.collocation.level_flight import LevelFlight
from ghgval.collocation.presets import PRESETS
from ghgval.products.options import Columns
from ghgval.products.readers import registry
from ghgval.validate import check_gates, inspect_files, load_study
from ghgval.validate.rules import METRICS, Gate
from ghgval.validate.study import Explain, Maps, Source, Statistics
from support import NOON, UNIX, netcdf

ROOT = Path(__file__).parents[1]
MANUAL = "\n".join(page.read_text(encoding="utf-8") for page in ROOT.glob("docs/*.md"))


@pytest.mark.parametrize("reader", registry.formats().values())
def test_the_table_of_formats_is_what_the_readers_declare(reader):
    untested = reader.from_documentation and f"; from documentation: {reader.from_documentation}"
    row = f"| `{reader.name}` | {reader.description} | {reader.evidence}{untested} |"
    assert row in MANUAL, f"docs/formats.md needs the row\n{row}"


def test_every_key_and_public_name_is_documented():
    tables = (Source, Columns, Criteria, Statistics, LevelFlight, Explain, Maps, Gate)
    names = [key for table in tables for key in table.model_fields] + [*PRESETS, *METRICS]
    for package in ("products", "collocation", "reports", "validate"):
        module = importlib.import_module(f"ghgval.{package}")
        names += [getattr(module, name).__name__ for name in module.__all__]
    assert [name for name in names if f"`{name}`" not in MANUAL] == []


def test_the_examples_work(planted, monkeypatch):
    monkeypatch.setenv("DATA", "data")
    assert load_study(ROOT / "examples/study.toml").collocation.radius_km == 300
    cases = check_gates(planted[1], ROOT / "examples/rules.toml", planted[1])
    assert set(cases["status"]) == {"passed"}
    monkeypatch.setenv("STUDY", str(planted[0] / "simulated-data/study.toml"))
    runpy.run_path(ROOT / "examples/test_accuracy.py")["test_accuracy"]()


def test_the_manual_s_reader_works_through_an_entry_point(tmp_path, monkeypatch):
    namespace = {}
    exec(
        re.search(r"```python\n(from ghgval.products import Reader.*?)```", MANUAL, re.S)[1],
        namespace,
    )
    entry = SimpleNamespace(load=lambda: namespace["MyReader"])
    monkeypatch.setattr(
        registry, "entry_points", lambda group: [entry] * (group == "ghgval.readers")
    )
    monkeypatch.setattr(registry, "formats", registry.formats.__wrapped__)
    variables = {"t": ([NOON], {"units": UNIX}), "lat": [1.0], "lon": [2.0], "column_ch4": [1.85]}
    found = inspect_files([netcdf(tmp_path / "mine.nc", variables, team="mine")])
    assert found[["format", "gas", "mean"]].values.tolist() == [["my-format", "ch4", 1850]]
