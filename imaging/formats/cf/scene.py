"""One variable of a NetCDF or HDF5 file as a scene, with its calibration, time and grid."""

from dataclasses import replace

import numpy as np

from skydrip.imaging.meaning import Band, Colours, Meaning
from skydrip.imaging.raster import Samples

from ..metadata.notes import note_undeclared_fills
from ..source import InputFile, Streamed, check_chunk, checked_spec, sample_bytes
from .axes import layout_of
from .band import band_of
from .choice import choose_indices, choose_variable
from .grid import grid_of
from .mapping import mapping_of
from .odim import is_odim, odim_meaning
from .time import time_of
from .validity import valid_range, with_invalid_as_fills
from .variables import Archive


def archive_scene(archive: Archive, source: InputFile) -> Streamed:
    variable, wanted = choose_variable(archive, source.options.variable)
    mapping = mapping_of(archive, variable)
    layout = layout_of(archive, variable, projected=mapping is not None)
    fixed = choose_indices(variable, layout, wanted)
    shape, chunks = variable.shape, variable.chunks
    kept = [place for place in (layout.rows, layout.columns, layout.channels) if place is not None]
    kept = [place for place in kept if place not in fixed]
    height, width, channels = (*(shape[place] for place in kept), 1)[:3]
    spec = checked_spec(width, height, channels, variable.dtype)
    check_chunk(chunks or (), spec.dtype.itemsize, sample_bytes(spec))

    def rows(top: int, bottom: int) -> Samples:
        index: list[int | slice] = [fixed.get(place, slice(None)) for place in range(len(shape))]
        index[layout.rows] = slice(top, bottom)
        block = variable.fetch(tuple(index))
        return np.atleast_3d(block.transpose([sorted(kept).index(place) for place in kept]))

    rows(0, 0)  # Samples that need a plugin are refused now, not in the middle of a pass.
    band = band_of(archive, variable, source)
    is_picture = channels in (3, 4) and spec.dtype == np.uint8 and band == Band(band.name)
    if is_odim(archive):
        meaning = odim_meaning(archive, variable, band, source)
    else:
        # An ordinary picture is not expected to have a time or a place.
        told = replace(source, notes=[]) if is_picture and not layout.east else source
        meaning = Meaning(
            Colours.PICTURE if is_picture else Colours.BANDS,
            () if is_picture else (band,),
            time_of(archive, variable, fixed, told),
            grid_of(archive, variable, layout, fixed, told),
        )
    scene = Streamed(spec, meaning, rows, chunks[layout.rows] if chunks else 1)
    if source.is_probe or is_picture:
        return scene
    if valid := valid_range(variable):
        return with_invalid_as_fills(scene, valid, source)
    note_undeclared_fills(scene, source)
    return scene
