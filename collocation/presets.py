"""Coincidence criteria from the literature. Boxes are half-widths in degrees."""

from dataclasses import dataclass, field
from typing import Any

_UNCHECKED = "The figures have not been checked against the paper."


def _box(latitude: float, longitude: float) -> dict[str, Any]:
    return {"box_degrees": {"latitude": latitude, "longitude": longitude}}


@dataclass(frozen=True)
class Preset:
    """Keys of `[collocation]`, with exceptions by the start of a site's name and for the south."""

    source: str
    keys: dict[str, Any]
    sites: dict[str, dict[str, Any]] = field(default_factory=dict)
    south_of_25s: dict[str, Any] = field(default_factory=dict)


_BALASUS = {"max_altitude_difference_m": 250, "reference_value": "nearest", "average": "none"}
_CALTECH = _box(0.25, 0.25) | {"surface": "land"}

PRESETS = {
    "wunch-2011": Preset(
        "After Wunch et al. 2011, as others cite it; its 10 days are taken as ±5.",
        _box(10, 30) | {"time": "5d", "max_t700_difference_k": 2},
    ),
    "wunch-2017": Preset(
        f"After Wunch et al. 2017. {_UNCHECKED} It uses the mean of TCCON, not the median, and "
        "lacks the small boxes at city sites.",
        _box(2.5, 5) | {"time": "30min"},
        south_of_25s=_box(10, 60),
    ),
    "das-2025": Preset(
        "After Das et al. 2025 (doi:10.1029/2024EA003935), by way of a script based on it.",
        _box(1.25, 2.5) | {"time": "1h", "min_reference": 15},
        sites={
            "pasadena": _CALTECH,
            "caltech": _CALTECH,
            "edwards": _box(0.5, 2.5),
            "orleans": _box(0.75, 2.5),
            "tsukuba": _box(1.25, 0.5),
        },
        south_of_25s=_box(5, 30),
    ),
    "yoshida-2013": Preset(
        f"After Yoshida et al. 2013. {_UNCHECKED}", _box(2, 2) | {"time": "30min"}
    ),
    "balasus-2023-gosat": Preset(
        "After the published code of Balasus et al. 2023.",
        _BALASUS | {"radius_km": 500, "time": "2h"},
        sites={"edwards": {"radius_km": 50}},
    ),
    "balasus-2023-tropomi": Preset(
        "After the published code of Balasus et al. 2023.",
        _BALASUS | {"radius_km": 100, "time": "1h"},
        sites={"edwards": {"radius_km": 50}},
    ),
    "saitoh-2015": Preset(
        "After Saitoh et al. 2015, for aircraft profiles.",
        {"radius_km": 100, "time": "2h", "days": 1, "position": "airport"},
    ),
    "gosat-tir-aircraft": Preset(
        "After abstract AAS21-P23 of JpGU 2015.", {"radius_km": 300, "time": "72h"}
    ),
    "sha-2021": Preset(
        f"After Sha et al. 2021, for CH4. {_UNCHECKED}",
        {"radius_km": 100, "time": "1h", "min_soundings": 5, "altitude_correction": True},
    ),
}
