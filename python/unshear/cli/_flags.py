"""The flags that several commands share. Nothing here may import NumPy."""

import argparse
from functools import partial
from pathlib import Path

from .._lab import values
from .._lab.keys import CHOICES
from .._lab.values import Shear, count, length

INPUT = "a file, FILE:ARRAY, FILE:FRAME, a folder or a quoted pattern"
END_OF_VALUES = "--end-of-values"


def shears(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--shear",
        nargs="+",
        type=Shear.parse,
        help="in pixels or with a unit: one, or one per map; DX,DY is a vector",
    )
    add("--centered", action="store_true", help="the maps hold phi(r + s/2) - phi(r - s/2)")


def solver(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "--smoothness",
        type=values.smoothness,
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


def force(command: argparse._ActionsContainer) -> None:
    command.add_argument("--force", action="store_true", help="overwrite existing files")


def frames(command: argparse.ArgumentParser) -> None:
    command.add_argument("--mask", metavar="FILE", help="non-zero where the input is valid")
    command.add_argument("--pixel-size", type=length, metavar="LENGTH", help="such as 6.5um")
    command.add_argument(
        "--crop",
        type=values.box,
        metavar="X,Y,W,H",
        help="keep this part of every input, in pixels",
    )
    command.add_argument(END_OF_VALUES, action="store_true", help=argparse.SUPPRESS)


def files(command: argparse.ArgumentParser, result: str, required: bool = True) -> None:
    frames(command)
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
    force(group)
    reading(command)


def reading(command: argparse.ArgumentParser) -> None:
    add = command.add_argument_group("input, where a file leaves doubt").add_argument
    add("--channel", choices=CHOICES["channel"], help="of an image in colour")
    add(
        "--raw", metavar="ROWSxCOLS:TYPE", help="of frames without a format, such as 480x640:uint16"
    )
    add("--delimiter", metavar="NAME", help="of text: comma, semicolon, tab, space or a character")
    add("--decimal", metavar="NAME", help="the decimal mark: point or comma")
    add("--encoding", metavar="NAME", help="of text, such as cp1252")
    add("--skip-rows", type=int, metavar="N", help="lines above the matrix")
    add("--skip-columns", type=int, metavar="N", help="columns of labels")
    add("--empty", choices=CHOICES["empty"], help="what empty rows and columns are")


def instrument(command: argparse.ArgumentParser, kinds: tuple[str, ...]) -> None:
    add = command.add_argument
    add(
        "--instrument",
        choices=kinds,
        default="grating",
        help="default: a grating sensor",
    )
    add(
        "--reference",
        nargs="+",
        metavar="FILE",
        help="a frame without the object; a stack is averaged, unless it is a scan",
    )
    add(
        "--wavelength",
        type=values.wavelength,
        metavar="LENGTH",
        help="such as 550nm or 17keV",
    )
    add(
        "--shear",
        nargs="+",
        type=values.shear,
        help="in pixels or with a unit; a grating may have two, and a plate auto",
    )
    add(
        "--carrier",
        nargs="+",
        type=partial(values.numbers, 2),
        metavar="X,Y",
        help="in cycles per pixel (default: found)",
    )
    solver(command)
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
        type=values.factor,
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
    add(
        "--grating-frame",
        metavar="FILE",
        help="any frame, to show the grating in place of the first",
    )
    add("--downsample", type=count, metavar="N", help="bin the result by N")
    add = command.add_argument_group("shear plate").add_argument
    add("--thickness", type=length, metavar="LENGTH", help="with --index, instead of --shear")
    add("--index", type=float, metavar="N", help="the refractive index")
    add("--angle", type=values.angle, help="of incidence (default: 45deg)")
    add("--pair", choices=CHOICES["pair"], help="how the second frame follows from the first")
    add = command.add_argument_group("shear plate and scan").add_argument
    add(
        "--direction",
        nargs="+",
        type=values.direction,
        metavar="ANGLE",
        help="of the first shear from x, such as 3deg; auto for a plate; or one for each scan",
    )
    add(
        "--steps",
        type=values.steps,
        metavar="PERIODS",
        help="that a scan's equal steps cover (default: 1), or estimate",
    )
    add("--flat", metavar="FILE", help="for one scan alone: non-zero where it is flat, or auto")


def terms(command: argparse._ActionsContainer, usual: int | None) -> None:
    add = command.add_argument
    add(
        "--terms",
        type=count,
        default=usual,
        metavar="N",
        help="how many" + f" (default: {usual})" * bool(usual),
    )
    add(
        "--ordering",
        choices=CHOICES["ordering"],
        default=usual and "noll",
        help="legendre is for a rectangle (default: noll)",
    )
    add(
        "--pupil",
        type=values.pupil,
        metavar="X,Y,R",
        help="in pixels; a rectangle has half its width and height as R (default: found)",
    )
    add(
        "--obscuration",
        type=float,
        default=usual and 0.0,
        metavar="FRACTION",
        help="the radius of a central hole",
    )


def maps(command: argparse._ActionsContainer) -> None:
    add = command.add_argument
    add("--method", choices=CHOICES["method"], default="auto", help="auto picks the most accurate")
    add("--weights", metavar="FILE", help="of the samples, ideally 1 / their variance")
    add(
        "--noise",
        type=values.noise,
        default="auto",
        metavar="SIGMA",
        help="of the maps: auto, none for the exact fit, or their standard deviation",
    )
    add("--unit", help="of the maps, such as nm, to label the result")


def magnification(command: argparse._ActionsContainer) -> None:
    command.add_argument(
        "--magnification",
        type=values.factor,
        metavar="FACTOR",
        help="from the object to the sensor, for unshear metrics",
    )
