"""`unshear live`"""

import glob
import os
import time
from argparse import Namespace
from collections.abc import Iterable

from .. import GratingSensor, ShearPlate, live
from .._arrays import Array
from .._lab import assembly
from .._lab.inputs import Inputs, read_options
from ._messages import say, tell


def _source(args: Namespace) -> Iterable[Array]:
    name, options = args.source, read_options(args) | {"crop": args.crop}
    if name.startswith("/dev/video") or (name.startswith("camera:") and not os.path.exists(name)):
        device = name.removeprefix("camera:")
        return live.Camera(
            int(device) if device.isdecimal() else device, channel=args.channel, crop=args.crop
        )
    if args.rate is None and (
        os.path.isdir(name) or (glob.has_magic(name) and not os.path.isfile(name))
    ):
        return live.Folder(name, **options)
    return live.Recording(name, args.rate, **options)


def run(args: Namespace) -> int:
    assembly.check_kind(args)
    source = _source(args)

    def first() -> Array:
        say("waiting for a frame that shows the grating")
        return next(iter(_source(args) if isinstance(source, live.Folder) else source))

    with Inputs(args) as inputs:
        instrument: GratingSensor | ShearPlate = (
            assembly.shear_plate(args, inputs)
            if args.instrument == "plate"
            else assembly.grating_sensor(args, inputs, first=first)
        )
    fit = {name: getattr(args, name) for name in ("terms", "ordering", "pupil", "obscuration")}
    with live.View(instrument, save_as=args.output, **fit) as view:
        start = time.monotonic()
        view.run(source, args.seconds)
    count, seconds = len(view.history), time.monotonic() - start
    tell(f"measured {count} frames in {seconds:.1f} s: {count / seconds:.1f} a second")
    return 0
