"""--config: what each command takes from an instrument's file. A flag comes before the file."""

import math
from argparse import Namespace
from collections.abc import Sequence

from .._lab.instrument_file import Description
from .._lab.keys import ALTERNATIVES, KEYS, READING
from .._lab.values import Shear

# These describe the instrument's own data, and not a result that was made from them.
_DATA = (*READING, "mask", "crop", "pixel_size")
_ZERNIKE = ("terms", "ordering", "pupil", "obscuration")


def _keys(args: Namespace, kind: str) -> Sequence[str]:
    if args.command == "zernike":
        takes_maps = kind == "maps" and (len(args.inputs) > 1 or args.shear)
        return (*_ZERNIKE, *_DATA, "shear", "centered", "unit") if takes_maps else _ZERNIKE
    if args.command == "restore" and kind != "maps":
        return ("smoothness", "threads", "level")
    return {
        "unwrap": _DATA,
        "info": READING,
        "metrics": ("wavelength", "magnification"),
        "simulate": ("wavelength", "pixel_size"),
        "demo": (),
    }.get(args.command, tuple(KEYS))


def apply(args: Namespace, words: Sequence[str]) -> None:
    """`words` are the command line's."""
    args.described = found = Description(args.config)
    given = {word[2:].partition("=")[0].replace("-", "_") for word in words if word[:2] == "--"}
    if "instrument" in given and args.instrument != found.kind:
        raise ValueError(f"{found.path} describes a {found.kind}, not a {args.instrument}")
    kinds = {"fringes": ("grating", "plate", "scan"), "live": ("grating", "plate")}
    if found.kind not in kinds.get(args.command, [found.kind]):
        raise ValueError(
            f'unshear {args.command} cannot use {found.path}, which has instrument = "{found.kind}"'
        )
    displaced = set(given)
    for one, other in ALTERNATIVES:
        displaced |= other if one & given else set()
        displaced |= one if (other - {"carrier"}) & given else set()
    names = [name for name in _keys(args, found.kind) if name in args and name not in displaced]
    vars(args).update(found.settings(names))
    lone = args.command in ("simulate", "demo")
    if (lone or (args.command == "restore" and found.kind != "maps")) and "shear" not in given:
        from .._lab.assembly import geometry_of

        shears = geometry_of(found).shears
        if lone:
            binned = found.settings(["downsample"]).get("downsample", 1)
            args.shear = Shear((round(math.hypot(*shears[0]) * binned, 12),), False)
        else:
            args.shear = [Shear(shear, False) for shear in shears[: len(args.inputs)]]
            args.centered = True
