"""Readers of the agencies' grids: NetCDF, HDF5 and GRIB."""
