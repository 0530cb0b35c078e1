"""`unshear simulate`"""

from argparse import Namespace
from collections.abc import Callable
from functools import partial

import numpy as np

from .. import _core, io, samples, simulate
from .._arrays import Array, frame_shape
from .._arrays.arguments import integer
from .._base.files import check_output
from . import _outputs
from ._messages import tell
from ._shell import command_line

# What each file is made from: the frame's height as a share of the last one's, and a seed.
Maker = Callable[[float, int], Array]


def _makers(args: Namespace, shear: float) -> dict[str, Maker]:
    size = args.size
    y, x = np.ogrid[-(size // 2) : size - size // 2, -(size // 2) : size - size // 2]
    beam = np.where(np.hypot(x, y) < 0.46 * size, 1, np.nan) if args.kind == "plate" else 1

    def truth(share: float, _: int = 0, dx: float = 0, dy: float = 0) -> Array:
        shape = samples.four_gaussians((x + dx) * 256 / size, (y + dy) * 256 / size)
        return np.asarray(share * args.height * shape * beam)

    def exposure(expose: Callable[..., Array], share: float, seed: int) -> Array:
        counts = expose(
            truth(share), wavelength=args.wavelength, shear=shear, photons=args.photons, seed=seed
        )
        return counts.astype(np.uint16 if args.photons < 15_000 else np.float64)

    makers: dict[str, Maker] = {"truth": truth}
    if args.kind == "maps":
        makers["fx"] = lambda share, _: truth(share, dx=shear) - truth(share)
        makers["fy"] = lambda share, _: truth(share, dy=shear) - truth(share)
        return makers
    exposers: dict[str, Callable[..., Array]] = {"": simulate.grating_frame}
    if args.kind == "plate":
        exposers = {f"-{axis}": partial(simulate.shear_plate_frame, along=axis) for axis in "xy"}
    return makers | {
        f"{role}{axis}": partial(exposure, expose)
        for role in ("image", "reference")
        for axis, expose in exposers.items()
    }


def run(args: Namespace) -> int:
    shear = (
        args.shear.pixels(args.pixel_size)
        if args.shear
        else 4.66
        if args.kind == "grating"
        else 20.0
    )
    if not isinstance(shear, float) or not 0 < abs(shear) < args.size / 2:
        raise ValueError(
            f"--shear must be one length, above zero and below half of --size {args.size}"
        )
    shape = frame_shape((args.size, args.size))
    _core.require_memory(100 * args.size**2, "the simulation")
    makers = _makers(args, shear)
    paths = {name: args.output / f"{name}.{args.format.lstrip('.')}" for name in makers}
    _outputs.check_format(paths["truth"])
    args.output.mkdir(parents=True, exist_ok=True)
    for path in paths.values():
        check_output(path, args.force)
    settings = {"command": "simulate", "shear": shear} | {
        name: getattr(args, name) for name in ("kind", "height", "wavelength", "photons", "seed")
    }
    seeds = np.random.default_rng(integer("--seed", args.seed, 0))
    for name, make in makers.items():
        shares = (
            [0.0] if name.startswith("reference") else np.arange(1, args.frames + 1) / args.frames
        )
        dtype = make(0, 0).dtype
        io.write_frames(
            paths[name],
            (make(share, int(seeds.integers(2**62))) for share in shares),
            (len(shares),) * (len(shares) > 1) + shape,
            dtype,
            unit="m" if name in ("truth", "fx", "fy") else "counts",
            pixel_size=args.pixel_size,
            settings=settings,
            name=name.replace("-", "_"),
            overwrite=args.force,
        )
        tell(f"saved {paths[name]}")
    inputs = [str(path) for name, path in paths.items() if name.startswith(("f", "image"))]
    command = ["unshear", "restore" if args.kind == "maps" else "fringes", *inputs]
    if args.kind != "maps":
        references = [str(path) for name, path in paths.items() if name.startswith("reference")]
        command += [
            "--instrument",
            args.kind,
            "--reference",
            *references,
            "--wavelength",
            f"{args.wavelength * 1e9:.12g}nm",
        ]
    result = paths["truth"].with_stem("wavefront")
    command += [
        "--shear",
        f"{shear:.12g}",
        "--pixel-size",
        f"{args.pixel_size * 1e6:.12g}um",
        "-o",
        str(result),
        "--plot",
        str(result.with_suffix(".png")),
    ]
    tell(f"next: {command_line(command)}")
    return 0
