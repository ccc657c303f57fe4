"""What a band's samples come to in physical units."""

import re
import unicodedata

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ..meaning import Band, Meaning

Floats = NDArray[np.float64]

_THERMAL = (3, 20)  # Micrometres.
_TEMPERATURE = re.compile(
    "(?:deg(?:ree)?s?|[°o\N{COMBINING RING ABOVE}])?(?:(k|kelvins?)|c|celsius|celcius|centigrade)"
)

KELVIN, CELSIUS = "K", "°C"
ZEROS = {KELVIN: 0.0, CELSIUS: 273.15}  # The kelvins at which each unit reads zero.


def standard_unit(units: str) -> str:
    """Return `KELVIN` or `CELSIUS` for any usual spelling of either.

    Other units come back as they are.
    """
    plain = re.sub(r"[\s_.\[\]()-]", "", unicodedata.normalize("NFKC", units).lower())
    match = _TEMPERATURE.fullmatch(plain)
    return units if not match else KELVIN if match[1] else CELSIUS


def zero_of(band: Band) -> float | None:
    """Return what to add to the band's values to make kelvins. Only temperatures have this."""
    return ZEROS.get(standard_unit(unit_of(band)))


def values_of(band: Band, samples: ArrayLike) -> Floats:
    """Return the samples' values in `unit_of(band)`.

    A radiance of zero or less is at minus infinity kelvins.
    """
    with np.errstate(all="ignore"):
        values = np.asarray(samples, np.float64) * band.scale + band.offset
        if band.planck:
            fk1, fk2, bc1, bc2 = band.planck
            return np.where(values > 0, (fk2 / np.log1p(fk1 / values) - bc1) / bc2, -np.inf)
        return values if band.kappa is None else values * band.kappa


def unit_of(band: Band) -> str:
    return "K" if band.planck else band.units if band.kappa is None else "1"


def bands_differ(meaning: Meaning) -> bool:
    """Return whether equal samples stand for different things in different bands."""
    kinds = {
        (standard_unit(band.units), band.scale, band.offset, band.planck, band.kappa)
        for band in meaning.bands
    }
    return len(kinds) > 1


def quantity_of(band: Band) -> str:
    if is_infrared(band):
        return "brightness temperature"
    return "reflectance" if is_visible(band) else band.name


def is_infrared(band: Band) -> bool:
    thermal = _THERMAL[0] <= (band.wavelength or 0) <= _THERMAL[1]
    return band.planck is not None or (zero_of(band) is not None and thermal)


def is_visible(band: Band) -> bool:
    solar = band.wavelength is not None and band.wavelength < _THERMAL[0]
    return not band.planck and (band.kappa is not None or (band.units in ("1", "%") and solar))
