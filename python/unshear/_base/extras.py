"""Libraries that only some users need."""

import importlib
from typing import Any

# The module of each, with its name for pip and the extra that installs it.
LIBRARIES = {
    "matplotlib": ("matplotlib", "plot"),
    "tifffile": ("tifffile", "images"),
    "imagecodecs": ("imagecodecs", "images"),
    "PIL": ("pillow", "images"),
    "h5py": ("h5py", "hdf5"),
    "hdf5plugin": ("hdf5plugin", "hdf5"),
    "fabio": ("fabio", "detectors"),
    "av": ("av", "video"),
    "scipy": ("scipy", "matlab"),
    "astropy": ("astropy", "fits"),
    "tqdm": ("tqdm", "progress"),
}


def require(module: str, purpose: str) -> Any:
    """The module, or an ImportError that says what to install for `purpose`."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        package, extra = LIBRARIES[module.partition(".")[0]]
        raise ImportError(
            f"{purpose} needs {package}: install unshear's `{extra}` extra, "
            f"or run `pip install {package}`"
        ) from error
