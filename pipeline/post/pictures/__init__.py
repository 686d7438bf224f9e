"""Pictures. pyvista draws bodies in space and `raster.py` flat ones; matplotlib does the rest."""
