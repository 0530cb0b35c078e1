"""`unshear info`"""

import importlib.metadata
import json
import os
import platform
from argparse import Namespace

import numpy as np

from .. import __version__, _core, io
from .._base.extras import LIBRARIES
from .._lab.inputs import Inputs, read_options
from ._calibrate import examine
from ._messages import describe, say, tell


def run(args: Namespace) -> int:
    if args.config:
        for line in examine(args.described):
            tell(line)
    elif not args.inputs:
        _versions()
    status = 0
    for path in args.inputs:
        try:
            names = list(io.contents(path, **read_options(args))) if os.path.isfile(path) else [""]
            for name in names:
                _array(args, f"{path}:{name}" if name else path)
        except (ValueError, OSError, MemoryError) as error:
            say(f"error: {describe(error)}")
            status = 1
    return status


def _array(args: Namespace, path: str) -> None:
    with Inputs(args) as inputs:
        frames = inputs.open(path)
    tell(f"{path}: {' x '.join(map(str, frames.shape))} {frames.dtype}")
    for name, value in vars(frames.metadata).items():
        if value:
            tell(f"  {name}: {json.dumps(value) if name == 'settings' else value}")


def _versions() -> None:
    print(f"unshear  {__version__}")
    print(f"python   {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(f"numpy    {np.__version__}")
    print(f"simd     {_core.simd_level()} (available: {', '.join(_core.simd_levels())})")
    print(f"fftw     {_core.fftw_version()}")
    print(f"eigen    {_core.eigen_version()}")
    for package, extra in LIBRARIES.values():
        try:
            version = importlib.metadata.version(package)
        except importlib.metadata.PackageNotFoundError:
            version = "is not installed"
        print(f"extra    {extra}: {package} {version}")
