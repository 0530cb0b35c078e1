"""An instrument as flags or a file describe it. Only `inputs` and `assembly` import NumPy."""
