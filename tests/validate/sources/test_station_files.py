"""The priors and kernels of long station files are read on demand, with no number changed."""

import gzip
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from ghgval.products.base.errors import InputError
from ghgval.products.base.narrow import narrowed
from ghgval.products.readers.stations import base as station_readers
from ghgval.products.readers.stations.base import StationReader
from ghgval.validate import find_pairs
from ghgval.validate.runtime.progress import no_progress
from ghgval.validate.sources.measurements import ReferenceReading
from ghgval.validate.sources.references import load_reference
from support import DAY, NOON, lite, lite_kernels, study, tccon

DAYS = 10
#: Four spectra a day share a prior, which is 1 ppm higher each day.
DAY_OF_SPECTRUM = np.repeat(np.arange(DAYS), 4)


@pytest.fixture
def short_blocks(monkeypatch):
    """Make a file of 40 spectra a long one, some of whose days lie in two blocks."""
    monkeypatch.setattr(station_readers, "SPECTRA_IN_A_BLOCK", 6)
    monkeypatch.setattr(station_readers, "_SPECTRA_IN_A_SAMPLE", 2)


def station(path, first_day=0, **more):
    time = NOON + DAY * (first_day + DAY_OF_SPECTRUM) + np.arange(4 * DAYS)
    prior_ppm = 400.0 + DAY_OF_SPECTRUM[:, None]
    return tccon(path, [411.0] * 4 * DAYS, time, prior=lambda pressure: prior_ppm, more=more)


def product(path, days):
    kernels = lite_kernels(len(days), lambda p: 0.5 + 0 * p, lambda p: 400 + 0 * p)
    return lite(path, [412.0] * len(days), NOON + DAY * np.array(days), more=kernels)


def series_of(files):
    whole = study("unread.nc", files)
    (site,) = load_reference(whole.references[0], whole, None, no_progress).sites
    return site.series


@pytest.mark.usefixtures("short_blocks")
def test_only_the_blocks_that_matched_are_read_and_only_once(tmp_path, monkeypatch):
    rows_read = []
    priors_of = StationReader.priors_of
    monkeypatch.setattr(
        StationReader,
        "priors_of",
        lambda reader, rows: rows_read.append(rows.tolist()) or priors_of(reader, rows),
    )
    products = [product(tmp_path / f"lite{number}.nc", [4]) for number in range(2)]
    find_pairs(study(products, station(tmp_path / "a.nc")), cache=False)
    assert rows_read == [[0, 1], list(range(12, 18)), list(range(18, 24))]


@pytest.mark.usefixtures("short_blocks")
@pytest.mark.parametrize("gzipped", [False, True])
def test_each_measurement_gets_its_own_prior(tmp_path, gzipped):
    path = station(tmp_path / "a.nc", flag=np.arange(4 * DAYS) % 5 // 4)
    if gzipped:
        path.write_bytes(gzip.compress(path.read_bytes()))
    days = [1, 4, 9]
    pairs = find_pairs(study(product(tmp_path / "lite.nc", days), path), cache=False)
    assert_allclose(pairs["reference_value"], 400 + np.array(days) + 0.5 * (11 - np.array(days)))


@pytest.mark.slow
def test_worker_processes_read_the_priors_of_a_long_file_themselves(tmp_path):
    day = np.arange(station_readers.SPECTRA_IN_A_BLOCK + 5000) // 2500
    time = NOON + DAY * day + np.arange(len(day)) % 2500
    path = tccon(tmp_path / "a.nc", 411.0 + 0 * day, time, prior=lambda p: 400.0 + day[:, None])
    products = [product(tmp_path / f"lite{day}.nc", [day]) for day in (1, 9)]
    pairs = find_pairs(study(products, path), workers=2, cache=False)
    assert_allclose(pairs["reference_value"], [401 + 0.5 * 10, 409 + 0.5 * 2])
    pd.testing.assert_frame_equal(pairs, find_pairs(study(products, path), cache=False))
    # Of a fixed station's 11 arrays, only the times differ between measurements.
    assert len(pickle.dumps(series_of(path))) < 9 * len(day)


@pytest.mark.usefixtures("short_blocks")
def test_a_file_that_changes_during_the_run_is_refused(tmp_path):
    series = series_of(station(tmp_path / "a.nc"))
    tccon(tmp_path / "a.nc", 410)
    with pytest.raises(InputError, match=r"a\.nc: it is gone or has changed"):
        series.priors_of(np.array([20]))


def test_kernels_are_gathered_over_files_with_other_grids_or_none(tmp_path):
    coarse_hpa = np.tile([1000.0, 500.0, 0.0], (4 * DAYS, 1))
    coarse = {
        "prior_pressure": (coarse_hpa, {"units": "hPa"}),
        "prior_co2": 390 + 0 * coarse_hpa,
        "prior_h2o": 0 * coarse_hpa,
        "ak_xco2": 0.7 + 0 * coarse_hpa,
    }
    files = [
        station(tmp_path / "a.nc", 2 * DAYS, ak_xco2=np.full((4 * DAYS, 51), 0.9)),
        station(tmp_path / "b.nc", DAYS),
        station(tmp_path / "c.nc", **coarse),
    ]
    kernels = series_of(files).kernels(np.array([3, 45, 119]))
    assert kernels["usable"].values.tolist() == [True, False, True]
    for name, expected in {"kernel": [0.7, np.nan, 0.9], "prior": [390, np.nan, 409]}.items():
        assert_allclose((kernels["weight"].values * kernels[name].values).sum(axis=1), expected)
    assert series_of(files[1]).kernels(np.array([0])) is None


@pytest.mark.parametrize(
    ("values", "bytes_each"),
    [([0.5, 0.25, np.nan], 4), ([0.1, 0.2], 8), ([np.nan] * 3, 0), ([1, 2], 4), ([1, 2**40], 8)],
)
def test_narrow_storage_changes_no_number(values, bytes_each):
    narrow = narrowed(np.array(values))
    np.testing.assert_array_equal(narrow, values)
    assert narrow.strides == (bytes_each,)


def test_a_station_that_a_worker_has_read_arrives_narrow(tmp_path):
    path = station(tmp_path / "station.nc")
    whole = study("unread.nc", path)
    measurements, _ = ReferenceReading(whole.references[0], whole, keep_going=False)(path)
    (part,) = measurements.stations
    arrived = pickle.loads(pickle.dumps(part))
    assert arrived.records["latitude"].values.strides == (0,)
    assert arrived.records.identical(part.records)
    assert arrived.instrument == part.instrument
