"""The commands, and their help. Nothing here may import NumPy."""

import argparse
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._base.files import plain
from . import _commands
from ._flags import END_OF_VALUES

_PURPOSES = {
    "restore": "restore a wavefront from difference maps",
    "fringes": "turn camera frames into a wavefront in metres",
    "calibrate": "describe an instrument once, in a file for --config",
    "live": "show a wavefront as its frames come",
    "metrics": "give a wavefront's focal length, Strehl ratio, thickness or dry mass",
    "unwrap": "unwrap phase maps",
    "zernike": "fit Zernike terms to a wavefront, or to its differences",
    "simulate": "write maps or camera frames of a known wavefront",
    "demo": "restore a known wavefront and save a figure",
    "info": "show versions, or what files hold",
}
# These need a flag, unless an instrument's file has it.
_NEEDED = {"restore": "shear", "fringes": "wavelength", "live": "wavelength"}
_EXAMPLES = {
    "restore": [
        "FX.tif FY.tif --shear 20 -o PHI.tif --plot PHI.png",
        "MAPS.mat:fx MAPS.mat:fy --shear 130um --pixel-size 6.5um --unit nm -o PHI.mat",
        "F1.npy F2.npy --shear 3.9,2.4 -2.4,3.9 --centered -o PHI.npy",
    ],
    "fringes": [
        "RUN/ --reference FLAT.tif --wavelength 550nm --shear 4.66 -o W.tif --plot W.png",
        "RUN.h5:data --reference RUN.h5:flat --wavelength 17keV \\\n"
        "      --distance 120mm --pixel-size 0.65um -o W.h5",
        "X.png Y.png --instrument plate --wavelength 633nm \\\n"
        "      --pixel-size 20um --thickness 2.6mm --index 1.46 --pair turned -o W.tif",
        "STEPS/ --instrument scan --reference FLATS/ --wavelength 25keV \\\n"
        "      --distance 120mm --pitch 2.4um --pixel-size 6.5um -o W.tif --dark-field D.tif",
    ],
    "calibrate": [
        "FLAT.tif --wavelength 550nm --shear 4.66 --dark DARK.tif -o LAB.toml",
        "--instrument plate --wavelength 633nm --pixel-size 20um --shear 1.9mm -o LAB.toml",
    ],
    "live": ["RUN/ --config LAB.toml", "camera:0 --config LAB.toml"],
    "metrics": [
        "beam W.tif --refocus --plot BEAM.png",
        "thickness W.tif --delta 1.18e-6 -o T.tif",
        "cell W.tif --magnification 40 --json",
    ],
    "unwrap": ["WRAPPED.png --period 255 -o PHASE.tif --plot PHASE.png"],
    "zernike": ["PHI.tif --terms 15 --remove piston tilt", "FX.tif FY.tif --shear 20 --json"],
    "simulate": ["grating -o sim", "maps --shear 12.5 --frames 10 -o sim"],
    "demo": [""],
    "info": ["", "RUN.h5"],
}


def separated(words: Sequence[str]) -> list[str]:
    """Ends each list of numbers where a name follows it, which argparse would take as one more."""
    found: list[str] = []
    start = None
    for word in words:
        is_value = re.fullmatch(r"auto|[-+]?[\d.][^/:\\*?]*", word) and not re.search(
            r"\.[a-z]\w\w?\w?$", word
        )
        if start is not None and not is_value:
            found += [END_OF_VALUES] * (len(found) > start and not word.startswith("-"))
            start = None
        found.append(word)
        if word in ("--shear", "--carrier", "--direction") and "simulate" not in words[:1]:
            start = len(found)
    return found


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A prefix that is unique today would stop working when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # Without this, argparse takes a vector such as -2.4,3.9 for an option.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {plain(message)} (see {self.prog} --help)\n")


def _examples(chosen: dict[str, list[str]]) -> str:
    lines = (f"  unshear {name} {line}".rstrip() for name in chosen for line in chosen[name])
    return "\n".join(["examples:", *lines])


def parser() -> argparse.ArgumentParser:
    top = _Parser(
        prog="unshear",
        description="Restore an optical wavefront from lateral shearing data.",
        epilog=_examples({name: lines[:1] for name, lines in _EXAMPLES.items()}),
    )
    top.add_argument("--version", action="version", version=f"unshear {__version__}")
    commands = top.add_subparsers(required=True, metavar="COMMAND", dest="command")
    for name, purpose in _PURPOSES.items():
        command = commands.add_parser(
            name,
            help=purpose,
            description=f"{purpose[0].upper()}{purpose[1:]}.",
            epilog=_examples({name: _EXAMPLES[name]}),
        )
        command.add_argument(
            "--config",
            type=Path,
            metavar="FILE",
            help="an instrument's TOML file; flags come first",
        )
        getattr(_commands, name)(command)
    return top


def require_flags(args: argparse.Namespace) -> None:
    if (name := _NEEDED.get(args.command)) and not getattr(args, name):
        place = f"here or in {args.config}" if args.config else "or --config"
        _Parser(prog=f"unshear {args.command}").error(
            f"the following arguments are required: --{name} ({place})"
        )
