"""The readers of NetCDF and HDF5, which follow the CF conventions and ODIM_H5 for radar."""
