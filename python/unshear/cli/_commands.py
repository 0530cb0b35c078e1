"""The flags of each command. Nothing here may import NumPy."""

import argparse
from pathlib import Path

from .._lab import values
from .._lab.keys import KINDS
from .._lab.values import Shear, count, length
from . import _flags as flags
from ._flags import INPUT


def restore(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("inputs", nargs="+", metavar="MAP", help=f"along x, then along y; each {INPUT}")
    flags.shears(command)
    add(
        "--extension",
        choices=("truncate", "smooth"),
        default="truncate",
        help="for origin_shift and average",
    )
    add("--fft", choices=("auto", "fftw", "lanes"), default="auto", help="for the spectral methods")
    add("--flat", metavar="FILE", help="for one map alone: non-zero where it is flat, or auto")
    flags.maps(command)
    flags.solver(command)
    flags.files(command, "the wavefront")


def fringes(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="FRAMES",
        help=f"{INPUT}; for a plate or a scan, one for each direction",
    )
    flags.instrument(command, KINDS[:3])
    add = command.add_argument_group("further results of a grating sensor or a scan").add_argument
    for name, what in (
        ("transmission", "the transmission"),
        ("dark-field", "the dark field of each carrier"),
        ("differences", "the wavefront's difference along each carrier"),
    ):
        add(f"--{name}", type=Path, metavar="FILE", help=f"also save {what}")
    flags.files(command, "the optical path difference in metres")


def calibrate(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "inputs",
        nargs="*",
        metavar="FRAMES",
        help="the reference; with --no-reference any frame; or two maps, to check their shear",
    )
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="such as lab.toml")
    flags.force(command)
    flags.instrument(command, KINDS)
    flags.frames(command)
    flags.magnification(command)
    maps = command.add_argument_group("maps")
    maps.add_argument("--centered", action="store_true", help="as in unshear restore")
    flags.maps(maps)
    flags.terms(command.add_argument_group("Zernike terms"), None)
    flags.reading(command)


def live(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "source",
        metavar="SOURCE",
        help="a folder or quoted pattern that a camera writes to; camera:0; or a video or stack",
    )
    add(
        "-o",
        "--output",
        type=Path,
        default="live.tif",
        metavar="FILE",
        help="the s key numbers its files after this (default: live.tif)",
    )
    add(
        "--rate",
        type=values.factor,
        metavar="FPS",
        help="of a file (default: a video's own, or 25)",
    )
    add("--seconds", type=values.factor, metavar="N", help="close the window after so long")
    flags.instrument(command, KINDS[:2])
    flags.frames(command)
    flags.terms(command.add_argument_group("Zernike terms"), 15)
    flags.reading(command)


def metrics(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "kind",
        choices=("beam", "thickness", "cell"),
        help="radius, focal length and Strehl ratio; an object's thickness; or volume and dry mass",
    )
    add("inputs", nargs="+", metavar="WAVEFRONT", help=INPUT)
    add("--unit", help="of the input, such as nm (default: its own)")
    flags.magnification(command)
    add = command.add_argument_group("beam").add_argument
    add("--wavelength", type=values.wavelength, metavar="LENGTH", help="default: the input's own")
    add("--intensity", metavar="FILE", help="default: even")
    add("--refocus", action="store_true", default=None, help="take the image at the best focus")
    add = command.add_argument_group("thickness").add_argument
    add("--delta", type=values.factor, metavar="N", help="for X-rays: 1 less the refractive index")
    add("--index", type=values.factor, metavar="N", help="for light: the object's")
    add("--medium", type=values.factor, metavar="N", help="the index around it (default: 1)")
    add = command.add_argument_group("cell").add_argument
    add("--region", metavar="FILE", help="non-zero on one cell and a margin (default: all cells)")
    add("--background", metavar="FILE", help="non-zero where there is no object, or auto")
    add("--increment", type=values.factor, metavar="N", help="in m^3/kg (default: 1.8e-4)")
    flags.files(command, "the PSF, the thickness or the levelled cell", required=False)


def unwrap(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add("inputs", nargs="+", metavar="PHASE", help=INPUT)
    add(
        "--period", type=float, metavar="VALUE", help="one turn, such as 255 or 360 (default: 2 pi)"
    )
    add("--quality", metavar="FILE", help="higher where the phase can be trusted")
    add("--continuous", action="store_true", help="each frame follows the one before")
    flags.files(command, "the phase in radians")


def zernike(command: argparse.ArgumentParser) -> None:
    add = command.add_argument
    add(
        "inputs",
        nargs="+",
        metavar="FILE",
        help=f"the wavefront, or with --shear its maps; {INPUT}",
    )
    flags.terms(command, 36)
    add("--remove", nargs="+", default=[], metavar="TERM", help="such as piston tilt defocus")
    add("--remainder", type=Path, metavar="FILE", help="save the input less the removed terms")
    add("--coefficients", type=Path, metavar="FILE", help="save them, one row for each frame")
    add("--unit", help="of the input, such as nm, to label the result")
    flags.shears(command)
    flags.files(command, "the sum of the terms", required=False)


def simulate(command: argparse.ArgumentParser) -> None:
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
        type=values.wavelength,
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
    flags.force(command)


def demo(command: argparse.ArgumentParser) -> None:
    command.add_argument(
        "--plot", type=Path, metavar="FILE", help="the figure (default: unshear-demo.png)"
    )
    flags.force(command)


def info(command: argparse.ArgumentParser) -> None:
    command.add_argument("inputs", nargs="*", metavar="FILE", help=INPUT)
    flags.reading(command)
