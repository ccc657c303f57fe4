"""The constants that turn a satellite's radiance into temperature or reflectance."""

import math
from collections.abc import Callable

from skydrip.imaging.meaning import Planck

# These are in micrometres, for bands 1 to 16. A GeoTIFF made from an ABI file keeps only the band's
# number.
ABI_WAVELENGTHS = (
    *(0.47, 0.64, 0.865, 1.378, 1.61, 2.25, 3.9, 6.185),
    *(6.95, 7.34, 8.5, 9.61, 10.35, 11.2, 12.3, 13.3),
)


def radiance_constants(find: Callable[[str], float | None]) -> tuple[Planck | None, float | None]:
    """Return the ABI's Planck and kappa.

    A band has one or the other, and fills in place of the rest.
    """

    def constant(name: str) -> float:
        value = find(name)
        return value if value is not None and math.isfinite(value) else math.nan

    planck = Planck(*(constant(f"planck_{name}") for name in Planck._fields))
    usable = planck.fk1 > 0 and planck.fk2 > 0 and planck.bc2 > 0 and not math.isnan(planck.bc1)
    kappa = constant("kappa0")
    return planck if usable else None, kappa if kappa > 0 else None


def fci_planck(find: Callable[[str], float | None]) -> Planck | None:
    """Return the Planck constants of Meteosat's FCI, which states the same law in other terms."""
    names = ("coefficient_wavenumber", "coefficient_a", "coefficient_b", "constant_c1")
    wavenumber, a, b, c1, c2 = (
        find(f"radiance_to_bt_conversion_{name}") for name in (*names, "constant_c2")
    )
    if not (wavenumber and a and c1 and c2) or b is None or min(wavenumber, a, c1, c2) < 0:
        return None
    return Planck(c1 * wavenumber**3, c2 * wavenumber, b, a)
