"""What a variable's samples stand for: its unit, packing, fills and calibration."""

import math
from dataclasses import replace

from skydrip.imaging.meaning import Band

from ..damage import printable
from ..metadata.attributes import Attributes
from ..metadata.calibration import fci_planck, radiance_constants
from ..source import InputFile, as_fills
from .variables import MISSING_NAMES, Archive, Variable

# These attributes pack values outside CF. Each is listed with the value that changes nothing. Some
# multiply, and some divide.
FOREIGN_PACKING = {
    **dict.fromkeys(("Slope", "slope", "gain", "Gain", "scale", "Scale", "ScaleFactor"), 1),
    **dict.fromkeys(("SCALING_FACTOR", "scaling_factor", "Scale_Factor", "Scale Factor"), 1),
    **dict.fromkeys(("Intercept", "intercept", "offset", "Offset", "OFFSET"), 0),
}


def band_of(archive: Archive, variable: Variable, source: InputFile) -> Band:
    def constant(name: str) -> float | None:
        found = archive.near(variable, name)
        return found.scalar() if found else None

    text, name = variable.attributes.text, printable(variable.quantity or variable.name)
    units = printable(text("units") or text("Units") or text("unit"))
    band = Band(name, units, *variable.packing, variable.fills)
    _note_fills(variable, band, source)
    if odd := _odd_packing(variable.attributes):
        source.note(
            f"the calibration of '{name}' in its attribute {odd} is not understood, "
            "so its values are the stored numbers, with no unit"
        )
        return Band(name, fills=band.fills)
    # Level 2 files carry the constants too, but their samples have been through them already.
    is_radiance = name in ("Rad", "effective_radiance") or "_radiance" in text("standard_name")
    band = replace(band, wavelength=_wavelength(archive, variable, is_radiance))
    if not is_radiance:
        return band
    planck, kappa = radiance_constants(constant)
    band = replace(band, planck=planck or fci_planck(constant), kappa=kappa)
    if not (band.planck or band.kappa):
        source.note(f"no calibration of '{name}' is understood, so it is shown as radiance")
    if variable.attributes.number("warm_scale_factor", band.scale) not in (0, band.scale):
        source.note(
            f"counts of '{name}' over 4095 have a calibration of their own, which is not used"
        )
    return band


def _wavelength(archive: Archive, variable: Variable, is_radiance: bool) -> float | None:
    named = archive.named_by(variable, "coordinates")
    found = [other for other in named if other.name.startswith("band_wavelength")]
    if not found and (is_radiance or variable.name.startswith("CMI")):
        suffix = "" if is_radiance else variable.name.removeprefix("CMI")
        names = (f"band_wavelength{suffix}", "central_wavelength_actual")
        found = [other for name in names if (other := archive.near(variable, name))]
    if not found and variable.name == "Sectorized_CMI":
        return archive.attributes.number("central_wavelength", 0) or None
    return found[0].scalar() if len(found) == 1 else None


def _odd_packing(attributes: Attributes) -> str | None:
    """Return the name of an attribute that should change the values, but cannot be applied."""
    stated = [name for name in ("scale_factor", "add_offset") if attributes.get(name) is not None]
    for name in stated:
        values = set(attributes.numbers(name))
        if len(values) != 1 or not all(map(math.isfinite, values)):
            return name
        if name == "scale_factor" and values == {0}:
            return name
    foreign = {} if stated else FOREIGN_PACKING
    return next((name for name in foreign if set(attributes.numbers(name)) - {foreign[name]}), None)


def _note_fills(variable: Variable, band: Band, source: InputFile) -> None:
    if source.options.nodata is not None:
        return
    attributes = variable.attributes
    for name in ("_FillValue", *MISSING_NAMES):
        values, text = attributes.numbers(name), attributes.text(name)
        finite = [value for value in values if math.isfinite(value)]
        is_signed = variable.dtype.kind == variable.stored_type.kind
        impossible = is_signed and finite and not as_fills(finite, variable.dtype)
        if impossible or (text and not values):
            source.note(
                f"the fill '{printable(text) or finite[0]}' in the {name} of '{band.name}' is not "
                "understood, so missing samples may show as data; give it with --nodata"
            )
