"""Meshing and import, repairs and checks, and the mesh with its named groups."""
