"""`unshear demo`"""

import timeit
from argparse import Namespace
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from .. import GratingSensor, Plan, demodulate, relative_error, samples, simulate
from .._arrays import Array
from .._base.files import unused_name
from . import _outputs
from ._messages import say, tell


def run(args: Namespace) -> int:
    _outputs.check([], args.plot, args.force)
    shear = min(max(round(args.shear.components[0]), 1), 100) if args.config else 20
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
    shown |= _through_a_sensor(truth)
    title += " (top), and through a grating sensor (bottom)"
    try:
        from ..plot import panels
    except ImportError as error:
        say(f"no figure was saved, because {error}")
        return 0
    path = args.plot or unused_name(Path("unshear-demo.png"))
    _outputs.save_figure(path, panels(shown, title), args.force)
    tell(f"saved {path}")
    return 0


def _through_a_sensor(shape_of_object: Array) -> dict[str, Array]:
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
