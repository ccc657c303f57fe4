"""The notes that tell a user that a picture's place, time or fill is not known."""

from ..source import InputFile, Streamed, as_fills

USUAL_FILLS = (
    *(-999, -999.9, -999.99, -9999, -9999.9, -32767, -32768, -99999, -999999),
    *(9999, 32767, 65535, 99999),
)
HUGE = 1e19  # No measurement is this large, but the fills 1e20 and 9.97e36 are.
LOOKED_AT = 1 << 21  # Samples.


def note_no_place(source: InputFile, cause: str) -> None:
    if source.options.world is None:
        source.note(f"{cause}, so the picture has no place on a map; add a world file and --crs")


def note_no_time(source: InputFile, cause: str = "the file states no time") -> None:
    options = source.options
    if not (options.start or options.interval):
        source.note(f"{cause}, so the picture's own time is unknown; give it with --start")


def note_undeclared_fills(scene: Streamed, source: InputFile) -> None:
    """Note a usual code for "missing" that stands far from the data in the first rows."""
    width, height, channels, dtype = scene.form
    if not source.takes_frames or source.options.nodata is not None or dtype.itemsize == 1:
        return
    samples = scene.rows(0, min(height, max(1, LOOKED_AT // (width * channels)))).astype(dtype)
    values = samples[~scene.meaning.missing(samples)]
    for end in (values.min(), values.max()) if values.size else ():
        if float(end) not in as_fills(USUAL_FILLS, dtype) and abs(float(end)) < HUGE:
            continue
        rest = values[values != end]
        low, high = (float(rest.min()), float(rest.max())) if rest.size else (0, 0)
        if max(low - float(end), float(end) - high) > (high - low) / 4:
            source.note(
                f"the value {end!s} looks like a fill, but the file does not say so; "
                f"if it means missing, give --nodata={end!s}"
            )
