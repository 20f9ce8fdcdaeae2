"""Time and memory with simulated inputs of the sizes that users have. No report is drawn."""

import shutil

import netCDF4
import numpy as np
import pandas as pd
import xarray as xr
from measuring import least_of, run_command, write_study
from record import DAY_MS, DAYS, SITES, START, as_dataset, simulate_day, simulated

from ghgval.products.writers.simulated_l2 import write_lite, write_tccon

ERA5_LEVELS_HPA = [1, 2, 3, 5, 7, 10, 20, 30, 50, 70, *range(100, 251, 25)]
ERA5_LEVELS_HPA += [*range(300, 751, 50), *range(775, 1001, 25)]
#: About as many as the longest TCCON records have.
SPECTRA_PER_STATION = 300_000
SPECTRA_PER_DAY = 120


def cost_of(study, repeats=1):
    return least_of(repeats, run_command(study, "--no-report"), study.parent)


def write_table(path, **columns):
    """Write a CSV file whose columns are named after their roles, and return its study keys."""
    path.parent.mkdir(parents=True, exist_ok=True)
    pd.DataFrame(columns).to_csv(path, index=False, float_format="%.4f")
    roles = {name: name for name in columns}
    return {"files": str(path), "format": "table", "unit": "ppm", "columns": roles}


def write_era5(path, day_count):
    """Write temperatures on ERA5's own grid, at 00:00 and 06:00 of each day."""
    axes = {
        "valid_time": (
            np.add.outer(24 * np.arange(day_count), [0, 6]).ravel(),
            "hours since 2020-01-01",
        ),
        "pressure_level": (ERA5_LEVELS_HPA, "hPa"),
        "latitude": (np.linspace(90, -90, 721), "degrees_north"),
        "longitude": (np.arange(1440) / 4, "degrees_east"),
    }
    with netCDF4.Dataset(path, "w") as file:
        file.comment = "SIMULATED"
        for name, (values, unit) in axes.items():
            file.createDimension(name, len(values))
            file.createVariable(name, "f8", (name,)).units = unit
            file[name][:] = values
        chunks = (1, 1, 721, 1440)
        file.createVariable("t", "f4", tuple(axes), zlib=True, complevel=1, chunksizes=chunks)
        file["t"].units = "K"
        for step in range(2 * day_count):
            for level, hpa in enumerate(ERA5_LEVELS_HPA):
                file["t"][step, level] = np.full(chunks[2:], 288 * (max(hpa, 200) / 1013) ** 0.19)


def era5_study(folder, day_count, *, with_era5=True):
    """Write an aircraft profile for each day, between two steps of ERA5, and return their study."""
    take_off = START + DAY_MS * np.arange(day_count) + DAY_MS // 24
    pressure_hpa = np.arange(950, 259, -5.0)
    place = {"latitude": 35.76, "longitude": 140.39, "value": 410.0}
    product = write_table(folder / "product.csv", time=take_off, **place)
    aircraft = write_table(
        folder / "aircraft.csv",
        time=np.add.outer(take_off, 10_000 * np.arange(len(pressure_hpa))).ravel(),
        pressure=np.tile(pressure_hpa, day_count),
        flight=np.repeat(np.arange(day_count), len(pressure_hpa)),
        **place,
    )
    if not with_era5:
        return write_study(folder, product, aircraft)
    write_era5(folder / "era5.nc", day_count)
    return write_study(folder, product, aircraft, meteorology={"files": "era5.nc"})


def era5_rows(work, scale):
    """Yield the row for an aircraft study with ERA5, beside the same study without it."""
    day_count = max(round(scale), 1)
    without = cost_of(era5_study(work / "era5", day_count, with_era5=False), repeats=2)
    cost = cost_of(era5_study(work / "era5", day_count), repeats=2)
    ratio = f"{cost.cpu_s / without.cpu_s:.2f} times the study without it"
    yield f"{2 * day_count} steps of ERA5", f"{ratio}: {cost}, against {without}"


def write_long_station(path, count):
    """Write a TCCON file with a kernel for each spectrum, and a new prior every three hours."""
    random = np.random.default_rng(0)
    day, spectrum = np.divmod(np.arange(count), SPECTRA_PER_DAY)
    elapsed_ms = day * DAY_MS + spectrum * 240_000
    prior_number = np.unique(elapsed_ms // (DAY_MS // 8), return_inverse=True)[1]
    station = as_dataset(
        count,
        time=START + elapsed_ms,
        value=random.normal(410, 0.4, count),
        latitude=45.0,
        longitude=0.0,
        pressure_hpa=np.linspace(1020, 0.05, 51),
        dry=random.normal(np.linspace(412, 402, 51), 1, (prior_number[-1] + 1, 51))[prior_number],
        h2o=np.linspace(0.01, 0, 51),
        uncertainty=0.4,
        surface_altitude_m=0.0,
        surface_pressure_hpa=1010.0,
    )
    write_tccon(path, "site", station)
    with netCDF4.Dataset(path, "a") as file:
        dimensions = file["prior_co2"].dimensions
        file.createVariable("ak_xco2", "f4", dimensions, zlib=True, complevel=1)
        file["ak_xco2"][:] = np.broadcast_to(np.linspace(1.1, 0.6, 51), (count, 51))


def tccon_study(folder, site_count):
    """Write long TCCON records that are met throughout their length, and return their study."""
    shutil.rmtree(folder, ignore_errors=True)
    folder.mkdir(parents=True)
    write_long_station(folder / "template.nc", SPECTRA_PER_STATION)
    longitudes = np.linspace(-180, 180, site_count, endpoint=False)
    for number, longitude in enumerate(longitudes):
        with netCDF4.Dataset(
            shutil.copy(folder / "template.nc", folder / f"site{number}.nc"), "a"
        ) as file:
            file.long_name = f"site{number:02}"
            file["long"][:] = longitude
    random = np.random.default_rng(0)
    for day in range(0, SPECTRA_PER_STATION // SPECTRA_PER_DAY, 250):
        soundings = simulate_day(day, len(longitudes), random)
        soundings["time"].values[:] = START + day * DAY_MS + DAY_MS // 6
        soundings["latitude"].values[:] = 45.0
        soundings["longitude"].values[:] = longitudes
        write_lite(folder / f"lite{day:04}.nc", soundings)
    sides = ({"files": "lite*.nc"}, {"files": "site*.nc"})
    return write_study(folder, *sides, collocation={"radius_km": 50})


def tccon_rows(work, scale):
    """Yield the row for a network of long TCCON records."""
    site_count = max(round(SITES * scale), 1)
    cost = cost_of(tccon_study(work / "tccon", site_count))
    yield f"{site_count} TCCON files of {SPECTRA_PER_STATION:,} spectra", str(cost)


def csv_study(folder, row_count):
    """Write soundings as one CSV file, and a station, and return their study."""
    random = np.random.default_rng(0)
    seconds = np.sort(random.integers(0, DAYS * 86_400, row_count))
    product = write_table(
        folder / "product.csv",
        time=START.astype("datetime64[s]") + seconds,
        latitude=random.uniform(-60, 80, row_count),
        longitude=random.uniform(-180, 180, row_count),
        value=random.normal(410, 1, row_count),
    )
    hours = START + DAY_MS // 24 * np.arange(24 * DAYS)
    station = write_table(
        folder / "site.csv", time=hours, latitude=45.0, longitude=10.0, value=410.0
    )
    return write_study(folder, product, station)


def csv_rows(work, scale):
    """Yield the row for a long CSV file, beside a study of a short one."""
    row_count = round(2e6 * scale)
    short = cost_of(csv_study(work / "csv", 10_000))
    cost = cost_of(csv_study(work / "csv", row_count))
    size_mb = (work / "csv/product.csv").stat().st_size / 1e6
    growth = f"{(cost.peak_mb - short.peak_mb) / size_mb:.1f} times its {size_mb:.0f} MB"
    yield f"A CSV file of {row_count:,} rows", f"{growth}: {cost}, against {short} for 10,000 rows"


def write_model(path):
    """Write a year of a coarse model of CO2, with a step every third day."""
    axes = {
        "time": START + DAY_MS * np.arange(-1, DAYS + 3, 3),
        "lev": ("lev", np.linspace(1050, 0, 43), {"units": "hPa"}),
        "lat": np.arange(-85, 90, 10.0),
        "lon": np.arange(-170, 180, 20.0),
    }
    model = xr.Dataset(coords=axes, attrs={"comment": "SIMULATED"})
    co2 = 409 + model["lev"] / 500 + model["lat"] / 50
    model["co2"] = co2.broadcast_like(model).drop_attrs(deep=False).assign_attrs(units="ppm")
    model.to_netcdf(path)


def model_rows(work, sounding_count):
    """Yield the row for a model as the reference, with which every sounding is matched."""
    write_model(work / "model.nc")
    model = {"files": str(work / "model.nc"), "kind": "model"}
    costs = []
    for count in (sounding_count // 10, sounding_count):
        product = {"files": str(simulated(work, count, "native") / "satellite")}
        costs.append(cost_of(write_study(work / "model", product, model)))
    tenth, whole = costs
    yield f"{sounding_count:,} soundings against a model", f"{whole}, against {tenth} for a tenth"
