"""The `unshear` command."""

import argparse
import platform
import re
import sys
import timeit
import warnings
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NoReturn

import numpy as np

from . import (
    GratingSensor,
    Plan,
    __version__,
    _core,
    _files,
    demodulate,
    relative_error,
    restore,
    samples,
    simulate,
)
from ._arrays import Array
from ._engine import METHODS

_FIGURE_SUFFIXES = (".png", ".pdf", ".svg", ".jpg", ".jpeg")

_EXAMPLES = """\
examples:
  unshear demo
  unshear restore FX.npy FY.npy --shear 20 -o PHI.npy --plot PHI.png
  unshear restore FX.npy FY.npy --shear 20 -16 --mask PUPIL.npy -o PHI.npy
  unshear restore F1.npy F2.npy --shear 3.9,2.4 -2.4,3.9 --centered -o PHI.npy
"""


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        # A prefix that is unique today would stop working when an option is added.
        super().__init__(
            allow_abbrev=False, formatter_class=argparse.RawDescriptionHelpFormatter, **options
        )
        # Without this, argparse takes a vector such as -2.4,3.9 for an option.
        self._negative_number_matcher = re.compile(r"^-\.?\d")

    def error(self, message: str) -> NoReturn:
        self.exit(2, f"{self.prog}: error: {message} (see {self.prog} --help)\n")


def _shear(text: str) -> float | tuple[float, float]:
    try:
        dx, comma, dy = text.partition(",")
        return (float(dx), float(dy)) if comma else float(dx)
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is neither a number nor DX,DY") from None


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(
        prog="unshear",
        description="Restore an optical wavefront from lateral shearing data.",
        epilog=_EXAMPLES,
    )
    parser.add_argument("--version", action="version", version=f"unshear {__version__}")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    command = commands.add_parser(
        "restore", help="restore a wavefront from difference maps", epilog=_EXAMPLES
    )
    command.set_defaults(run=_restore)
    add = command.add_argument
    add("maps", nargs="+", type=Path, metavar="MAP", help="NPY files: along x, then along y")
    add(
        "--shear",
        nargs="+",
        type=_shear,
        required=True,
        help="in pixels: one, or one per map; DX,DY is a vector",
    )
    add("--centered", action="store_true", help="the maps hold phi(r + s/2) - phi(r - s/2)")
    add("-o", "--output", type=Path, required=True, metavar="FILE", help="the wavefront, as NPY")
    add("--method", choices=METHODS, default="auto", help="auto picks the most accurate")
    add("--mask", type=Path, metavar="FILE", help="an NPY file, non-zero at valid samples")
    add("--threads", type=int, default=1, metavar="N", help="how many to use (default: 1)")
    _add_figure_options(command, "also save a figure")

    command = commands.add_parser("demo", help="restore a known wavefront and save a figure")
    command.set_defaults(run=_demo)
    _add_figure_options(command, "where to save the figure (default: unshear-demo.png)")

    commands.add_parser("info", help="show versions and vector instructions").set_defaults(
        run=_info
    )
    return parser


def _add_figure_options(command: argparse.ArgumentParser, purpose: str) -> None:
    command.add_argument("--plot", type=Path, metavar="FILE", help=purpose)
    command.add_argument("--force", action="store_true", help="overwrite existing files")


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command, and return its exit status."""
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", UserWarning)
            warnings.showwarning = lambda message, *_, **__: _say(f"warning: {message}")
            args.run(args)
    except OSError as error:
        _say(f"error: {error.filename}: {error.strerror}" if error.filename else f"error: {error}")
    except (ValueError, TypeError, ImportError) as error:
        _say(f"error: {error}")
    except MemoryError:
        _say("error: there is not enough memory")
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    return 1


def _say(message: str) -> None:
    print(f"unshear: {message}", file=sys.stderr)


def _check_figure(path: Path) -> None:
    if path.suffix.lower() not in _FIGURE_SUFFIXES:
        raise ValueError(f"--plot is {path}, but must end in {', '.join(_FIGURE_SUFFIXES)}")
    from . import plot  # noqa: F401  A missing Matplotlib is reported before any work is done.


def _save_figure(path: Path, maps: dict[str, Array], title: str) -> None:
    from .plot import panels

    with _files.atomic_write(path) as file:
        panels(maps, title).savefig(file, format=path.suffix[1:].lower())
    print(f"saved {path}")


def _restore(args: argparse.Namespace) -> None:
    if args.output.suffix.lower() != ".npy":
        raise ValueError(f"--output is {args.output}, but must end in .npy")
    if args.plot:
        _check_figure(args.plot)
    _files.check_outputs([path for path in (args.output, args.plot) if path], args.force)
    maps = [_files.read_npy(path) for path in args.maps]
    phi = restore(
        *maps,
        shear=args.shear[0] if len(args.shear) == 1 and not np.ndim(args.shear[0]) else args.shear,
        method=args.method,
        centered=args.centered,
        mask=_files.read_npy(args.mask) if args.mask else None,
        threads=args.threads,
    )
    with _files.atomic_write(args.output) as file:
        np.save(file, phi)
    print(
        f"saved {args.output}: {' x '.join(map(str, phi.shape))}, "
        f"{np.isfinite(phi).mean():.1%} restored, rms {np.nanstd(phi, dtype=float):.4g}, "
        f"peak to valley {np.nanmax(phi) - np.nanmin(phi):.4g}"
    )
    if args.plot:
        first = (0,) * (phi.ndim - 2)
        shown = {f"{m + 1}: {args.maps[m].name}": array[first] for m, array in enumerate(maps)}
        title = f"shear {', '.join(map(str, args.shear))}" + ", first frame" * bool(first)
        _save_figure(args.plot, shown | {"wavefront": phi[first]}, title)


def _demo(args: argparse.Namespace) -> None:
    if args.plot:
        _check_figure(args.plot)
        _files.check_outputs([args.plot], args.force)
    shear = 20
    y, x = np.mgrid[-128:128, -128:128]
    truth = samples.four_gaussians(x, y)
    fx = samples.four_gaussians(x + shear, y) - truth
    fy = samples.four_gaussians(x, y + shear) - truth
    title = f"Four Gaussians, 256 x 256, shear {shear}"
    print(title)
    for method in ("origin_shift", "least_squares"):
        plan = Plan(truth.shape, shear, method=method)
        phi = plan(fx, fy)
        ms = _best_ms(partial(plan, fx, fy))
        print(f"  {method:14} relative error {relative_error(phi, truth):.2e} in {ms:.2f} ms")
    shown = {"fx": fx, "fy": fy, "wavefront": phi, "error": phi - truth + truth.mean()}
    shown |= _demo_frames(truth)
    title += " (top), and through a grating sensor (bottom)"
    try:
        _save_figure(args.plot or _files.unused_name(Path("unshear-demo.png")), shown, title)
    except ImportError as error:
        _say(f"no figure was saved, because {error}")


def _demo_frames(shape_of_object: Array) -> dict[str, Array]:
    truth = 300e-9 * (shape_of_object - shape_of_object.mean())
    expose = partial(simulate.grating_frame, wavelength=550e-9, shear=4.66, photons=5000)
    reference, image = expose(0 * truth, seed=0), expose(truth, seed=1)
    sensor = GratingSensor(reference, wavelength=550e-9, shear=4.66)
    w, ms = sensor(image), _best_ms(partial(sensor, image))
    print("The same as a 300 nm object, in a simulated quadriwave frame with shot noise")
    print(f"  grating sensor relative error {relative_error(w, truth):.2e} in {ms:.2f} ms")
    return {
        "frame, less its mean (detail)": (image - image.mean())[96:160, 96:160],
        "phase of one carrier (rad)": demodulate(image, reference=reference).phase,
        "wavefront (nm)": w * 1e9,
        "error (nm)": (w - truth) * 1e9,
    }


def _best_ms(run: Callable[[], object]) -> float:
    return 1e3 * min(timeit.repeat(run, number=1, repeat=10))


def _info(_: argparse.Namespace) -> None:
    print(f"unshear  {__version__}")
    print(f"python   {platform.python_version()} on {platform.system()} {platform.machine()}")
    print(f"numpy    {np.__version__}")
    print(f"simd     {_core.simd_level()} (available: {', '.join(_core.simd_levels())})")
    print(f"fftw     {_core.fftw_version()}")
    print(f"eigen    {_core.eigen_version()}")
