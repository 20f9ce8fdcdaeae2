"""Simulated flights, and simulated profile soundings with planted biases."""

import numpy as np
import pandas as pd
import xarray as xr

from ghgval.products import write_profile_l2
from support import DAY, NOON, netcdf

AIRPORTS = {
    "NRT": (35.76, 140.39),
    "SYD": (-33.95, 151.18),
    "AMS": (52.31, 4.76),
    "HNL": (21.32, -157.92),
}
# Saitoh et al. 2015, Table 1, to 42 hPa.
EDGES = np.array(
    [
        1000,
        857.7,
        735.64,
        630.96,
        541.17,
        464.16,
        398.11,
        341.45,
        287.3,
        237.14,
        195.73,
        161.56,
        133.35,
        110.07,
        90.85,
        74.99,
        61.9,
        51.09,
        42.17,
    ]
)
MIDDLES = np.sqrt(EDGES[1:] * EDGES[:-1])


def icao_hpa(height_m):
    above = 226.32 * np.exp(-(height_m - 11000) / 6341.62)
    return np.where(height_m < 11000, 1013.25 * (1 - height_m / 44330.8) ** 5.25588, above)


def route(origin, destination, share):
    """Points at a share of the great circle between two places, and its length in m."""
    ends = [np.radians(AIRPORTS.get(place, place)) for place in (origin, destination)]
    a, b = (np.array([np.cos(n) * np.cos(e), np.cos(n) * np.sin(e), np.sin(n)]) for n, e in ends)
    angle = np.arccos(a @ b)
    x, y, z = (
        np.outer(a, np.sin((1 - share) * angle)) + np.outer(b, np.sin(share * angle))
    ) / np.sin(angle)
    return np.degrees(np.arcsin(z)), np.degrees(np.arctan2(y, x)), 6371e3 * angle


def flight(origin, destination, start=NOON, cruise_m=10500.0, step_m=600.0):
    """Like CONTRAIL: every 10 s in climb and descent, with gaps, and every 5 min in cruise."""
    length = route(origin, destination, 0.0)[2]
    end = 1500 * 2 + (length - 2 * 200e3) / 240
    time = np.concatenate(
        [
            np.arange(100, 1500, 10),
            np.arange(1500, end - 1500, 300),
            np.arange(end - 1500, end - 100, 10),
        ]
    )
    time = time[(abs(time - 700) > 80) & (abs(time - end + 600) > 80)]
    moments = [0, 1500, end / 2, end / 2 + 200, end - 1500, end]
    height = np.interp(
        time, moments, [0, cruise_m, cruise_m, cruise_m + step_m, cruise_m + step_m, 0]
    )
    flown = np.interp(
        time,
        [0, 300, 1500, end - 1500, end - 300, end],
        [0, 15e3, 200e3, length - 200e3, length - 15e3, length],
    )
    latitude, longitude, _ = route(origin, destination, flown / length)
    return pd.DataFrame(
        {
            "time": start + time,
            "latitude": latitude,
            "longitude": longitude,
            "pressure": icao_hpa(height),
        }
    )


def obspack(path, samples, **attributes):
    samples = samples.sort_values("time")
    variables = {name: samples[name].to_numpy() for name in ("latitude", "longitude", "pressure")}
    variables["time"] = (
        samples["time"].to_numpy(),
        {"units": "seconds since 1970-01-01T00:00:00Z"},
    )
    variables["value"] = (samples["value"].to_numpy() * 1e-6, {"units": "mol mol-1"})
    return netcdf(path, variables, dataset_parameter="co2", **attributes)


def temperature(pressure, tropopause):
    """6.5 K/km up to the tropopause, and isothermal above."""
    return 288 * (np.maximum(pressure, tropopause) / 1013.25) ** 0.19026


def soundings(path, time, latitude, longitude, profile, **more):
    count = len(profile)
    dimensions = ("n", "layer", "true_layer")
    data = {name: (dimensions[: np.ndim(values)], values) for name, values in more.items()} | {
        "time": ("n", (np.full(count, time) * 1000).astype("M8[ms]")),
        "latitude": ("n", np.full(count, latitude)),
        "longitude": ("n", np.full(count, longitude)),
        "edges_hpa": (("n", "edge"), np.tile(EDGES, (count, 1))),
        "profile": (("n", "layer"), profile),
    }
    write_profile_l2(path, xr.Dataset(data), "co2", simulated=True)
    return path


SEASON_DAYS = {"JJA": 30, "SON": 120, "DJF": 210, "MAM": 300}
SEASON_BIAS = {"JJA": -1.5, "SON": -0.5, "DJF": 0.3, "MAM": -2.0}


def layer_bias(layer, latitude, season):
    return SEASON_BIAS[season] + 0.15 * layer + (0.8 if latitude < 0 else 0.0)


def level_bias(stratospheric, latitude, season):
    return SEASON_BIAS[season] + 1.2 * stratospheric + 0.5 * (latitude // 20)


def tropopause_at(latitude):
    return np.where(latitude >= 50, MIDDLES[7], MIDDLES[12])


def profile_campaign(folder, random):
    """Flights from Narita to Sydney, and retrievals over both airports. Truth: 390 + p / 100."""
    flights, rows = [], []
    height = np.log(MIDDLES)
    matrix = 0.15 * np.exp(-(((height[:, None] - height - 0.1) / 0.3) ** 2))
    prior = np.full(len(MIDDLES), 392.0)
    # Above the aircraft the truth is what the extension assumes: the prior, from 250 hPa up.
    fine = np.linspace(EDGES[:-1], EDGES[1:], 2001)
    truth = np.where(fine > 250, 390 + fine / 100, 392.0).mean(axis=0)
    for season, day in SEASON_DAYS.items():
        for repeat in range(6):
            samples = flight("NRT", "SYD", NOON + (day + 3 * repeat) * DAY, 10400.0, 0.0)
            flights.append(samples.assign(value=390 + samples["pressure"] / 100))
            for airport, time in (("NRT", samples["time"].min()), ("SYD", samples["time"].max())):
                latitude, longitude = AIRPORTS[airport]
                bias = layer_bias(np.arange(1, len(MIDDLES) + 1), latitude, season)
                for _ in range(5):
                    retrieved = (
                        prior + matrix @ (truth - prior) + bias + random.normal(0, 0.1, len(prior))
                    )
                    rows.append(
                        (
                            time + DAY + random.uniform(-600, 600),
                            latitude + 0.3,
                            longitude,
                            retrieved,
                        )
                    )
    time, latitude, longitude, retrieved = map(np.array, zip(*rows, strict=True))
    more = {
        "prior": np.tile(prior, (len(rows), 1)),
        "matrix": np.tile(matrix, (len(rows), 1, 1)),
        "temperature_k": np.tile(temperature(MIDDLES, MIDDLES[8]), (len(rows), 1)),
    }
    product = soundings(folder / "profiles.nc", time, latitude, longitude, retrieved, **more)
    return product, obspack(folder / "co2_flights.nc", pd.concat(flights))


def level_campaign(folder, random, temperatures=True):
    """Flights that cross the tropopause at 50° N. Truth: 400 ppm below it and 396 above."""
    flights, parts = [], []
    for season, day in SEASON_DAYS.items():
        for number, destination in enumerate(("AMS", "SYD", "HNL")):
            samples = flight("NRT", destination, NOON + (day + number) * DAY)
            aloft = samples["pressure"] < tropopause_at(samples["latitude"])
            flights.append(
                samples.assign(value=400 - 4 * aloft + random.normal(0, 0.05, len(samples)))
            )
            cruising = samples[samples["pressure"] < 246]
            place = np.repeat(cruising[["latitude", "longitude"]].to_numpy(), 4, axis=0)
            above = tropopause_at(place[:, :1]) > MIDDLES
            profile = 400 - 4 * above + level_bias(above, place[:, :1], season)
            parts.append((np.full(len(place), NOON + (day + 9) * DAY), *place.T, profile))
    time, latitude, longitude, profile = map(np.concatenate, zip(*parts, strict=True))
    time += np.arange(len(time))
    more = {
        "prior": 397 + 0 * profile,
        "matrix": np.tile(0.1 * np.eye(len(MIDDLES)), (len(time), 1, 1)),
    }
    if temperatures:
        more["temperature_k"] = temperature(MIDDLES, tropopause_at(latitude)[:, None])
    profile += random.normal(0, 0.1, profile.shape)
    product = soundings(folder / "level.nc", time, latitude, longitude, profile, **more)
    return product, obspack(folder / "co2_level.nc", pd.concat(flights))
