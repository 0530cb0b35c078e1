"""The options of every command. Nothing here may import NumPy."""

import argparse
import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

from .. import __version__
from .._base.files import plain
from . import _values
from ._values import Shear, count, length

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
    "unwrap": ["WRAPPED.png --period 255 -o PHASE.tif --plot PHASE.png"],
    "zernike": ["PHI.tif --terms 15 --remove piston tilt", "FX.tif FY.tif --shear 20 --json"],
    "simulate": ["grating -o sim", "maps --shear 12.5 --frames 10 -o sim"],
    "demo": [""],
    "info": ["", "RUN.h5"],
}
_INPUT = "a file, FILE:ARRAY, FILE:FRAME, a folder or a quoted pattern"

_END_OF_VALUES = "--end-of-values"


def separated(words: Sequence[str]) -> list[str]:
    """Ends each list of numbers where a name follows it, which argparse would take as one more."""
    found: list[str] = []
    start = None
    for word in words:
        is_value = re.fullmatch(r"auto|[-+]?[\d.][^/:]*", word) and not re.search(
            r"\.[a-z]\w\w?\w?$", word
        )
        if start is not None and not is_value:
            found += [_END_OF_VALUES] * (len(found) > start and not word.startswith("-"))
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
    for name, purpose, add_options in (
        ("restore", "restore a wavefront from difference maps", _restore),
        ("fringes", "turn camera frames into a wavefront in metres", _fringes),
        ("unwrap", "unwrap phase maps", _unwrap),
        ("zernike", "fit Zernike terms to a wavefront, or to its differences", _zernike),
        ("simulate", "write maps or camera frames of a known wavefront", _simulate),
        ("demo", "restore a known wavefront and save a figure", _demo),
        ("info", "show versions, or what files hold", _info),
    ):
        epilog = _examples({name: _EXAMPLES[name]})
        add_options(
            commands.add_parser(
                name, help=purpose, description=f"{purpose[0].upper()}{purpose[1:]}.", epilog=epilog
            )
        )
    return top


def _restore(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("inputs", nargs="+", metavar="MAP", help=f"along x, then along y; each {_INPUT}")
    _shears(command, required=True)
    methods = ("auto", "least_squares", "origin_shift", "average", "resample")
    add("--method", choices=methods, default="auto", help="auto picks the most accurate")
    add(
        "--extension",
        choices=("truncate", "smooth"),
        default="truncate",
        help="for origin_shift and average",
    )
    add("--fft", choices=("auto", "fftw", "lanes"), default="auto", help="for the spectral methods")
    add("--weights", metavar="FILE", help="of the samples, ideally 1 / their variance")
    add("--flat", metavar="FILE", help="for one map alone: non-zero where it is flat, or auto")
    add(
        "--noise",
        type=_values.noise,
        default="auto",
        metavar="SIGMA",
        help="of the maps: auto, none for the exact fit, or their standard deviation",
    )
    add("--unit", help="of the maps, such as nm, to label the result")
    _solver(command)
    _files(command, "the wavefront")


def _fringes(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="FRAMES",
        help=f"{_INPUT}; for a plate or a scan, one for each direction",
    )
    add(
        "--instrument",
        choices=("grating", "plate", "scan"),
        default="grating",
        help="a grating sensor (default), a shear plate, or a stepped Talbot scan",
    )
    add(
        "--reference",
        nargs="+",
        metavar="FILE",
        help="a frame without the object; a stack is averaged, unless it is a scan",
    )
    add(
        "--wavelength",
        type=_values.wavelength,
        required=True,
        metavar="LENGTH",
        help="such as 550nm or 17keV",
    )
    add(
        "--shear",
        nargs="+",
        type=lambda text: text if text == "auto" else Shear.parse(text),
        help="in pixels or with a unit; a grating may have two, and a plate auto",
    )
    add(
        "--carrier",
        nargs="+",
        type=partial(_values.numbers, 2),
        metavar="X,Y",
        help="in cycles per pixel (default: found)",
    )
    _solver(command)
    add = command.add_argument_group("grating sensor and scan").add_argument
    add(
        "--distance",
        type=length,
        metavar="LENGTH",
        help="from grating to camera, instead of --shear",
    )
    add("--pitch", type=length, metavar="LENGTH", help="of the fringes, at the grating")
    add(
        "--relay",
        type=_values.factor,
        metavar="FACTOR",
        help="the magnification of a lens before the camera",
    )
    add("--dark", metavar="FILE", help="what the camera reads without light: frames, or a level")
    add(
        "--no-reference",
        action="store_true",
        default=None,
        help="measure against a collimated beam; the first frame shows the grating",
    )
    add(
        "--period",
        type=float,
        metavar="PIXELS",
        help="of a collimated beam's fringes; it implies --no-reference",
    )
    add("--downsample", type=count, metavar="N", help="bin the result by N")
    for name, what in (
        ("transmission", "the transmission"),
        ("dark-field", "the dark field of each carrier"),
        ("differences", "the wavefront's difference along each carrier"),
    ):
        add(f"--{name}", type=Path, metavar="FILE", help=f"also save {what}")
    add = command.add_argument_group("shear plate").add_argument
    add("--thickness", type=length, metavar="LENGTH", help="with --index, instead of --shear")
    add("--index", type=float, metavar="N", help="the refractive index")
    add("--angle", type=_values.angle, help="of incidence (default: 45deg)")
    add(
        "--pair", choices=("turned", "mirrored"), help="how the second frame follows from the first"
    )
    add = command.add_argument_group("shear plate and scan").add_argument
    add(
        "--direction",
        nargs="+",
        type=_values.direction,
        metavar="ANGLE",
        help="of the first shear from x, such as 3deg; auto for a plate; or one for each scan",
    )
    add(
        "--steps",
        type=_values.steps,
        metavar="PERIODS",
        help="that a scan's equal steps cover (default: 1), or estimate",
    )
    add("--flat", metavar="FILE", help="for one scan alone: non-zero where it is flat, or auto")
    _files(command, "the optical path difference in metres")


def _unwrap(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("inputs", nargs="+", metavar="PHASE", help=_INPUT)
    add(
        "--period", type=float, metavar="VALUE", help="one turn, such as 255 or 360 (default: 2 pi)"
    )
    add("--quality", metavar="FILE", help="higher where the phase can be trusted")
    add("--continuous", action="store_true", help="each frame follows the one before")
    _files(command, "the phase in radians")


def _zernike(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="FILE",
        help=f"the wavefront, or with --shear its maps; {_INPUT}",
    )
    add("--terms", type=count, default=36, metavar="N", help="how many (default: 36)")
    add(
        "--ordering",
        choices=("noll", "ansi", "fringe", "legendre"),
        default="noll",
        help="legendre is for a rectangle (default: noll)",
    )
    add(
        "--pupil",
        type=lambda text: _values.numbers(4 if text.count(",") == 3 else 3, text),
        metavar="X,Y,R",
        help="in pixels; a rectangle has half its width and height as R (default: found)",
    )
    add(
        "--obscuration",
        type=float,
        default=0.0,
        metavar="FRACTION",
        help="the radius of a central hole",
    )
    add("--remove", nargs="+", default=[], metavar="TERM", help="such as piston tilt defocus")
    add("--remainder", type=Path, metavar="FILE", help="save the input less the removed terms")
    add("--coefficients", type=Path, metavar="FILE", help="save them, one row for each frame")
    add("--unit", help="of the input, such as nm, to label the result")
    _shears(command, required=False)
    _files(command, "the sum of the terms", required=False)


def _simulate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "kind",
        choices=("maps", "grating", "plate"),
        help="difference maps, or an instrument's frames",
    )
    add("-o", "--output", type=Path, required=True, metavar="FOLDER", help="is made if need be")
    add("--format", default="tif", metavar="SUFFIX", help="of the files (default: tif)")
    add("--size", type=count, default=256, metavar="N", help="pixels a side (default: 256)")
    add(
        "--height",
        type=length,
        default="300nm",
        metavar="LENGTH",
        help="of the four Gaussians (default: 300nm)",
    )
    add("--frames", type=count, default=1, metavar="N", help="a stack in which they grow")
    add(
        "--shear",
        type=Shear.parse,
        help="in pixels or with a unit (default: 20, or 4.66 for a grating)",
    )
    add(
        "--wavelength",
        type=_values.wavelength,
        default="550nm",
        metavar="LENGTH",
        help="default: 550nm",
    )
    add("--pixel-size", type=length, default="6.5um", metavar="LENGTH", help="default: 6.5um")
    add(
        "--photons",
        type=float,
        default=5000,
        metavar="N",
        help="a pixel's mean count (default: 5000)",
    )
    add("--seed", type=int, default=0, help="of the shot noise")
    _force(command)


def _demo(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--plot", type=Path, metavar="FILE", help="the figure (default: unshear-demo.png)"
    )
    _force(command)


def _info(command: argparse.ArgumentParser) -> None:
    command.add_argument("inputs", nargs="*", metavar="FILE", help=_INPUT)
    _reading(command)


def _shears(command: argparse.ArgumentParser, required: bool) -> None:
    add = command.add_argument
    add(
        "--shear",
        nargs="+",
        type=Shear.parse,
        required=required,
        help="in pixels or with a unit: one, or one per map; DX,DY is a vector",
    )
    add("--centered", action="store_true", help="the maps hold phi(r + s/2) - phi(r - s/2)")


def _solver(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--smoothness",
        type=_values.smoothness,
        default="auto",
        metavar="ORDER",
        help="auto, or 1 to 8 for speed",
    )
    add("--threads", type=int, default=1, metavar="N", help="how many to use (default: 1)")
    add(
        "--level",
        nargs="?",
        const="plane",
        metavar="BACKGROUND",
        help="remove the plane that fits: all (plane), the flat part (auto), or a mask's file",
    )


def _force(command: argparse._ActionsContainer) -> None:
    command.add_argument("--force", action="store_true", help="overwrite existing files")


def _files(command: argparse.ArgumentParser, result: str, required: bool = True) -> None:
    command.add_argument("--mask", metavar="FILE", help="non-zero where the input is valid")
    command.add_argument("--pixel-size", type=length, metavar="LENGTH", help="such as 6.5um")
    command.add_argument(
        "--crop",
        type=_values.box,
        metavar="X,Y,W,H",
        help="keep this part of every input, in pixels",
    )
    command.add_argument(_END_OF_VALUES, action="store_true", help=argparse.SUPPRESS)
    group = command.add_argument_group("output")
    add = group.add_argument
    add(
        "-o",
        "--output",
        type=Path,
        required=required,
        metavar="FILE",
        help=f"{result}; with {{}} in the name, a file for each frame; RUN.h5:NAME adds to one",
    )
    add("--plot", type=Path, metavar="FILE", help="also save a figure of the first frame")
    add("--json", action="store_true", help="print the summary as JSON")
    _force(group)
    _reading(command)


def _reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("input, where a file leaves doubt").add_argument
    add("--channel", choices=("red", "green", "blue"), help="of an image in colour")
    add(
        "--raw", metavar="ROWSxCOLS:TYPE", help="of frames without a format, such as 480x640:uint16"
    )
    add("--delimiter", metavar="NAME", help="of text: comma, semicolon, tab, space or a character")
    add("--decimal", metavar="NAME", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="of text, such as cp1252")
    add("--skip-rows", type=int, metavar="N", help="lines above the matrix")
    add("--skip-columns", type=int, metavar="N", help="columns of labels")
    add("--empty", choices=("missing", "padding"), help="what empty rows and columns are")
