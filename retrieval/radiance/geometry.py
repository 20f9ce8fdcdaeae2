"""Where the Sun and the observer stand."""

from dataclasses import dataclass
from math import cos, radians, sin


@dataclass(frozen=True)
class Geometry:
    """Angles in degrees. At a relative azimuth of 0 the observer faces the Sun, as in glint."""

    solar_zenith: float
    view_zenith: float
    relative_azimuth: float

    @property
    def sun(self) -> float:
        """The cosine of the solar zenith angle."""
        return cos(radians(self.solar_zenith))

    @property
    def view(self) -> float:
        """The cosine of the viewing zenith angle."""
        return cos(radians(self.view_zenith))

    @property
    def air_mass(self) -> float:
        """The path down and up, in vertical columns."""
        return 1 / self.sun + 1 / self.view

    @property
    def scattering_cosine(self) -> float:
        """The cosine of the angle by which light from the Sun turns towards the observer."""
        across = sin(radians(self.solar_zenith)) * sin(radians(self.view_zenith))
        return across * cos(radians(self.relative_azimuth)) - self.sun * self.view
