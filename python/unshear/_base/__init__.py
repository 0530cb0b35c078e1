"""Tools that know no optics. Importing this package must not import NumPy."""
