"""Whole runs with saved work, with interruptions, and on several processes or a Dask cluster."""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import distributed
import h5py
import numpy as np
import pytest
import tomli_w
import xarray as xr

from ghgval.products import InputError, open_result
from ghgval.products.base import spill
from ghgval.products.io import netcdf_writing
from ghgval.validate import find_pairs, retrieve_files, run_study, simulate_files
from ghgval.validate.pipeline import per_file
from ghgval.validate.runtime import cluster as on_dask
from ghgval.validate.study.schema import Explain
from observing import DULL, SHARP, grid_file, satellite_file, station_file
from support import DAY, NOON, cell, command, lite, notes, study, table, tccon

GHGVAL = Path(sys.executable).with_name("ghgval")
DASK = (sys.executable, "-m", "dask")
LONG_RECORD_DAYS = 300


def let_files_settle():
    """Wait, since the work on a file that changed within a tick of the clock is not saved."""
    time.sleep(0.03)


def write_day(folder, day, xco2=411.0):
    """Write two soundings, whose mean is `xco2` + `day` / 128."""
    times = NOON + day * DAY + np.arange(2)
    path = lite(folder / f"day{day:03}.nc", [xco2 + day / 64, xco2], times)
    let_files_settle()
    return path


def write_station(folder, xco2):
    times = NOON + DAY * np.arange(LONG_RECORD_DAYS)
    tccon(folder / "station.nc", np.full(LONG_RECORD_DAYS, xco2), times)


def lengthen_record(folder):
    """Add copies that differ in their times alone, which is quicker than writing each file."""
    for day in range(6, LONG_RECORD_DAYS):
        copy = shutil.copy(folder / "day001.nc", folder / f"day{day:03}.nc")
        with h5py.File(copy, "a") as file:
            file["time"][:] += (day - 1) * DAY
    let_files_settle()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """A folder with a station, six days of soundings and an empty cache."""
    monkeypatch.setenv("GHGVAL_CACHE", str(tmp_path / "cache"))
    write_station(tmp_path, 410.0)
    for day in range(6):
        write_day(tmp_path, day)
    return tmp_path


def study_of(folder, where=None, **keys):
    product = {"files": str(folder / "day*.nc"), "where": where or {}}
    return study(product, folder / "station.nc", **keys)


def write_study(folder):
    path = folder / "study.toml"
    path.write_text(tomli_w.dumps(study_of(folder).resolved()))
    return path


@pytest.fixture
def files_read(monkeypatch):
    """A list to which the name of each satellite file is added when this process reads it."""
    names = []
    read_path = per_file.read_path

    def recording_read_path(path, *arguments, **options):
        names.append(path.name)
        return read_path(path, *arguments, **options)

    monkeypatch.setattr(per_file, "read_path", recording_read_path)
    return names


def numbers(result):
    keys = ("statistics", "pairings", "explanations", "products")
    return {key: result.summary[key] for key in keys}


def saved_entries(folder):
    return list((folder / "cache/pairs").glob("*/[!.]*"))


def test_a_second_run_reads_nothing_and_gives_the_same_result(folder, files_read):
    first = run_study(study_of(folder, top={"maps": {}}))
    assert len(files_read) == 6
    files_read.clear()
    second = run_study(study_of(folder, top={"maps": {}}))
    assert files_read == []
    assert numbers(second) == numbers(first)
    xr.testing.assert_equal(second.dataset, first.dataset)
    xr.testing.assert_equal(second.maps, first.maps)


def test_other_gates_and_statistics_use_the_saved_pairs(folder, files_read):
    run_study(study_of(folder))
    files_read.clear()
    gates = {"gates": [{"metric": "bias", "max": 2}]}
    result = run_study(study_of(folder, top=gates, statistics={"latitude_edges": [10], "seed": 3}))
    assert cell(result, latitude_band=[10, 90])["n"] == 6
    assert files_read == []


def test_only_a_new_or_changed_file_is_read(folder, files_read):
    run_study(study_of(folder))
    files_read.clear()
    write_day(folder, 6)
    assert cell(run_study(study_of(folder)))["n"] == 7
    assert files_read == ["day006.nc"]

    files_read.clear()
    before = (folder / "day002.nc").stat()
    changed = write_day(folder, 2, xco2=418.0)
    os.utime(changed, ns=(before.st_atime_ns, before.st_mtime_ns))
    assert cell(run_study(study_of(folder)))["bias"] == pytest.approx(2 + 3 / 128)
    assert files_read == ["day002.nc"]


def test_a_changed_setting_or_reference_is_never_served_stale(folder):
    run_study(study_of(folder))
    filtered = run_study(study_of(folder, where={"xco2": {"max": 411}}))
    assert cell(filtered)["bias"] == pytest.approx(1)
    with pytest.raises(InputError, match="No match-up"):
        run_study(study_of(folder, min_reference=2))
    write_station(folder, 409.0)
    assert cell(run_study(study_of(folder)))["bias"] == pytest.approx(2 + 2.5 / 128)


def test_damaged_work_is_done_again(folder, files_read):
    first = run_study(study_of(folder))
    files_read.clear()
    for entry in saved_entries(folder):
        content = entry.read_bytes()
        entry.write_bytes(content.replace(np.float64(411).tobytes(), np.float64(999).tobytes()))
    assert numbers(run_study(study_of(folder))) == numbers(first)
    assert len(files_read) == 6


def test_files_outside_the_period_are_skipped(folder):
    start = np.datetime64(int(NOON + 4 * DAY), "s").astype("datetime64[D]").item()
    lite(folder / "day000.nc", [5.0])  # its value would be refused, if it were read
    result = run_study(study_of(folder, top={"start": start}))
    assert cell(result)["n"] == 2
    assert len(result.summary["products"][0]["inputs"]) == 2
    assert "outside the study's period were skipped" in notes(result)


def test_an_unreadable_file_stops_the_run_or_is_listed(folder):
    broken = folder / "day003.nc"
    broken.write_bytes(broken.read_bytes()[:3000])
    arguments = ("run", write_study(folder), "--out", folder / "out")
    status, _, error = command(*arguments)
    assert status == 2
    assert "day003.nc: it is cut short" in error

    status, _, error = command(*arguments, "--keep-going")
    assert status == 0, error
    assert cell(open_result(folder / "out"))["n"] == 5
    report = (folder / "out/report.html").read_text(encoding="utf-8")
    assert "day003.nc: it is cut short" in report


def test_find_pairs_gives_each_sounding_and_station(folder):
    pairs = find_pairs(study_of(folder))
    assert len(pairs) == 12
    assert pairs["difference"].sum(skipna=False) == pytest.approx(12 + 15 / 64)


def test_finding_pairs_hashes_no_satellite_file_and_a_later_run_does(folder, monkeypatch):
    pairs_only = study_of(folder).model_copy(update={"explain": Explain(sweep=False, variables=[])})
    hashed = []
    digest = hashlib.file_digest

    def recording_digest(stream, name):
        hashed.append(Path(stream.name).name)
        return digest(stream, name)

    monkeypatch.setattr(hashlib, "file_digest", recording_digest)
    find_pairs(pairs_only)
    assert hashed == ["station.nc"]
    (product,) = run_study(pairs_only).summary["products"]
    first_day = hashlib.sha256((folder / "day000.nc").read_bytes())
    assert product["inputs"][0]["sha256"] == first_day.hexdigest()


def start_run(folder, *flags):
    """Start the program on the long record, and return once it has saved some files' work."""
    lengthen_record(folder)
    arguments = [GHGVAL, "run", write_study(folder), "--out", folder / "out", *flags]
    process = subprocess.Popen(arguments)
    deadline = time.monotonic() + 120
    while len(saved_entries(folder)) <= 40:
        assert process.poll() is None, "the run ended early"
        assert time.monotonic() < deadline
        time.sleep(0.002)
    return process


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*.*")}


@pytest.mark.slow
def test_a_killed_run_leaves_the_earlier_result_and_resumes(folder, files_read):
    earlier = run_study(study_of(folder), folder / "out")
    earlier_files = contents(folder / "out")
    process = start_run(folder, "--workers", "1")
    process.kill()
    assert process.wait() == -signal.SIGKILL
    assert contents(folder / "out") == earlier_files
    assert open_result(folder / "out").summary == earlier.summary

    left_to_do = LONG_RECORD_DAYS - len(saved_entries(folder))
    assert left_to_do > 0
    files_read.clear()
    resumed = run_study(study_of(folder))
    assert len(files_read) == left_to_do
    assert numbers(resumed) == numbers(run_study(study_of(folder), cache=False))


class Cluster(NamedTuple):
    address: str
    workers: list[subprocess.Popen]


@pytest.fixture
def cluster(tmp_path):
    """A real Dask scheduler on loopback, with two workers."""
    scheduler_file = tmp_path / "scheduler.json"
    local = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    local += ["--scheduler-file", scheduler_file]
    scheduler = [*DASK, "scheduler", "--port", "0", *local]
    worker = [*DASK, "worker", "--no-nanny", "--nthreads", "1", *local]
    processes = [
        subprocess.Popen(arguments, cwd=tmp_path, stderr=subprocess.DEVNULL)
        for arguments in (scheduler, worker, worker)
    ]
    try:
        with distributed.Client(scheduler_file=str(scheduler_file), timeout=90) as client:
            client.wait_for_workers(2, timeout=90)
            address = client.scheduler.address
        yield Cluster(address, workers=processes[1:])
    finally:
        for process in processes:
            process.kill()
            process.wait()


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_serial_numbers(folder, cluster):
    process = start_run(folder, "--scheduler", cluster.address)
    cluster.workers[0].kill()
    assert len(saved_entries(folder)) < LONG_RECORD_DAYS
    assert process.wait(300) == 0
    on_cluster = open_result(folder / "out")
    serial = run_study(study_of(folder), cache=False)
    assert numbers(on_cluster) == numbers(serial)
    assert on_cluster.soundings["difference"].tolist() == serial.soundings["difference"].tolist()


def study_of_every_kind(folder):
    """Set a satellite, a station and a grid against each of the four kinds of reference."""
    random = np.random.default_rng(0)
    for day in range(6):
        time = NOON + day * DAY + 600 * np.arange(4)
        places = {"time": time, "latitude": 45 + random.uniform(-1, 1, 4)}
        satellite_file(folder / f"ours{day}.nc4", DULL, random.normal(405, 1, 4), **places)
        places = {"time": time + 60, "latitude": 45 + random.uniform(-1, 1, 4)}
        satellite_file(folder / f"theirs{day}.nc4", SHARP, random.normal(405, 1, 4), **places)
        station_file(folder / f"em27-{day}.nc", DULL, random.normal(405, 1, 4), time, site="em27")
        path = folder / f"grid{day}.nc"
        grid_file(path, lambda days, _, p: 404 + days / 5 + p / 500, time[:1], profiles=True)
    noons = NOON + DAY * np.arange(6)
    station = station_file(folder / "tccon.nc", SHARP, random.normal(405, 1, 6), noons)
    pressure_hpa = np.tile(np.linspace(1000, 100, 50), 6)
    aircraft = table(
        folder / "aircraft.csv",
        value=404 + pressure_hpa / 400,
        time=np.add.outer(noons, 20 * np.arange(50)).ravel(),
        pressure=pressure_hpa,
        profile=np.repeat(np.arange(6), 50),
    )
    let_files_settle()
    references = (
        station,
        aircraft | {"kind": "aircraft"},
        {"files": folder / "grid?.nc", "kind": "model"},
        {"files": folder / "theirs?.nc4", "kind": "satellite"},
    )
    products = (folder / "ours?.nc4", folder / "em27-?.nc", folder / "grid?.nc")
    top = {"explain": {"triple": ["p0", "r0", "r2"], "times": ["20min"]}}
    return study(products, references, statistics={"common_sample": False}, top=top, time="2h")


def assert_same_result(result, expected):
    assert result.summary | {"created": ""} == expected.summary | {"created": ""}
    xr.testing.assert_equal(result.dataset, expected.dataset)


def kill_a_busy_worker(cluster):
    """Kill the worker that has the most tasks, and return their number."""
    with distributed.Client(cluster.address, set_as_default=False) as client:
        process_ids = client.run(os.getpid)
        tasks = client.processing()
    busiest = max(tasks, key=lambda address: len(tasks[address]))
    (worker,) = (each for each in cluster.workers if each.pid == process_ids[busiest])
    worker.kill()
    return len(tasks[busiest])


@pytest.mark.slow
def test_every_kind_of_study_is_the_same_wherever_it_is_computed(cluster, tmp_path, monkeypatch):
    monkeypatch.setenv("GHGVAL_CACHE", str(tmp_path / "cache"))
    every_kind = study_of_every_kind(tmp_path)
    serial = run_study(every_kind, cache=False)
    # A grid cannot be compared with a model or a satellite. All others can.
    assert serial.matchups.groupby(["product", "reference"]).ngroups == 10
    assert serial.summary["triple_collocation"]["n"] == 6
    assert_same_result(run_study(every_kind, workers=2), serial)
    with monkeypatch.context() as patch:
        patch.setattr(per_file._CollocationJob, "compute", None)
        assert_same_result(run_study(every_kind), serial)

    tasks_lost = []
    submit = on_dask._submit_to_cluster

    def submit_and_kill(client, job, task):
        future = submit(client, job, task)
        is_last = task.path.name == "grid5.nc"
        if is_last:
            tasks_lost.append(kill_a_busy_worker(cluster))
        return future

    monkeypatch.setattr(on_dask, "_submit_to_cluster", submit_and_kill)
    assert_same_result(run_study(every_kind, scheduler=cluster.address, cache=False), serial)
    assert tasks_lost[0] > 0


@pytest.mark.slow
def test_long_tables_on_disk_give_the_result_of_those_in_memory(tmp_path, monkeypatch):
    every_kind = study_of_every_kind(tmp_path)
    in_memory = run_study(every_kind, tmp_path / "memory", cache=False, report=False)
    monkeypatch.setattr(spill, "BYTES_IN_MEMORY", 0)
    monkeypatch.setattr(spill, "ROWS_IN_A_PIECE", 10)
    monkeypatch.setattr(netcdf_writing, "_BYTES_IN_A_PIECE", 200)
    on_disk = run_study(every_kind, tmp_path / "disk", cache=False, report=False)
    assert not on_disk.dataset["sounding_difference"].values.flags.owndata
    assert_same_result(on_disk, in_memory)
    assert_same_result(open_result(tmp_path / "disk"), open_result(tmp_path / "memory"))


@pytest.mark.slow
def test_retrievals_are_the_same_here_in_processes_on_a_cluster_and_from_the_cache(
    cluster, tmp_path
):
    simulate_files({"scenes": [{"xco2": 420, "repeat": 5}]}, tmp_path / "sim")
    inputs = {"spectra": tmp_path / "sim/spectra.h5", "met": tmp_path / "sim/met.h5"}
    let_files_settle()
    serial = retrieve_files(**inputs)
    assert np.isfinite(serial["xco2"]).all()
    from_cache = retrieve_files(**inputs)
    xr.testing.assert_identical(from_cache, serial)
    in_processes = retrieve_files(**inputs, workers=2, cache=False)
    xr.testing.assert_identical(in_processes, serial)
    on_cluster = retrieve_files(**inputs, scheduler=cluster.address, cache=False)
    xr.testing.assert_identical(on_cluster, serial)
