"""The shear plate (Murty's interferometer)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .. import _core
from .._arrays import DOUBLE, Array, real_array
from .._arrays.arguments import positive
from .._arrays.frames import frame
from .._base.quality import warn_of
from .._base.stored import FORMAT, checked_state, public
from .._fringes import demodulate, unwrap
from .._fringes.demodulation import checked_carriers, find_carriers
from .._restore.one_call import plan_for, restore_1d

_STORED = ("wavelength", "pixel_size", "shear", "carriers", "reference_phases")


def shear_direction(along: str) -> int:
    """0 for "x" and 1 for "y"."""
    if along not in ("x", "y"):
        raise ValueError(f'along must be "x" or "y", not {along!r}')
    return "xy".index(along)


@public
@dataclass(frozen=True, eq=False)
class Profile:
    """The wavefront along the shear, through the middle of the overlap. Lengths are in metres.

    Attributes
    ----------
    position : of each pixel along the shear, from the first.
    height : W there, with zero mean; NaN where no difference reaches.
    radius : of curvature, from the whole overlap: W = position**2 / (2 radius). It is infinite for
        a collimated beam.
    """

    position: Array
    height: Array
    radius: float


@public
class ShearPlate:
    """A wedged shear plate, whose frames are I = a + b cos(2 pi c.r + 2 pi f / wavelength).

    f = W(r + s/2) - W(r - s/2), with s along x in one frame and along y in the other.

    Defocus only turns the fringes, so the plate's own carrier c must be known. It comes from
    `reference` or `carrier`. Without either, the wedge is taken to give fringes parallel to the
    shear, as in a collimation tester, and their spacing is taken from the frame; astigmatism at
    45 degrees cannot then be seen. Tilt is never known, and is removed.

    Parameters
    ----------
    wavelength, pixel_size : in metres. The pixel size is that in the plane of the beam.
    shear : in pixels; negative for the other direction.
    thickness, index, angle : instead of `shear`: the plate's thickness in metres, its refractive
        index, and the angle of incidence in radians.
    reference : frames of a collimated beam: one with the shear along x, or a pair for x and y.
    carrier : instead of `reference`: (x, y) in cycles per pixel, or a pair of those. Its sign sets
        the sign of W; by default it is the one that `find_carriers` picks.
    """

    def __init__(
        self,
        *,
        wavelength: float,
        pixel_size: float,
        shear: float | None = None,
        thickness: float | None = None,
        index: float | None = None,
        angle: float = math.pi / 4,
        reference: ArrayLike | Sequence[ArrayLike] | None = None,
        carrier: ArrayLike | None = None,
    ) -> None:
        self._wavelength = positive("wavelength", wavelength)
        self._pixel_size = positive("pixel_size", pixel_size)
        if (shear is None) == (thickness is None) or (shear is None and index is None):
            raise ValueError("give either shear in pixels, or thickness in metres and index")
        if shear is None:
            if positive("angle", angle) >= math.pi / 2 or positive("index", index) <= 1:
                raise ValueError(
                    f"angle must be below pi / 2 radians and index above 1, not {angle} and {index}"
                )
            slant = math.sin(2 * angle) / math.sqrt(
                positive("index", index) ** 2 - math.sin(angle) ** 2
            )
            shear = positive("thickness", thickness) * slant / self._pixel_size
        self._shear = math.copysign(positive("the length of shear", abs(shear)), shear)

        references: list[Array] = []
        if reference is not None:
            frames = real_array("reference", np.ma.asarray(reference), 2)
            if frames.shape[:-2] not in ((), (1,), (2,)):
                raise ValueError(
                    f"reference must be one frame or two, but its shape is {frames.shape}"
                )
            references = [frame("reference", f) for f in frames.reshape(-1, *frames.shape[-2:])]
        self._carriers = [find_carriers(f)[0] for f in references]
        if carrier is not None:
            shape = (2,) if np.ndim(carrier) < 2 else (2, 2)
            self._carriers = list(checked_carriers("carrier", carrier, shape).reshape(-1, 2))
        if len(self._carriers) < len(references):
            raise ValueError("carrier must be a pair of (x, y), because reference is two frames")
        self._reference_phases = [
            _whole_phase(*pair)[0] for pair in zip(references, self._carriers, strict=False)
        ]

    def __getstate__(self) -> dict[str, Any]:
        return {"format": FORMAT} | {name: getattr(self, f"_{name}") for name in _STORED}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if "format" not in state:  # Format 0 is the object's own attributes.
            state = {"format": 0} | {name: state[f"_{name}"] for name in _STORED}
        for name, value in checked_state(state).items():
            setattr(self, f"_{name}", value)

    @property
    def shear(self) -> float:
        """In pixels."""
        return self._shear

    def __call__(self, image_x: ArrayLike, image_y: ArrayLike) -> Array:
        """W in metres, from frames with the shear along x and along y. NaN outside the beam."""
        if np.shape(image_x) != np.shape(image_y):
            raise ValueError(
                f"the shapes {np.shape(image_x)} and {np.shape(image_y)} must be equal"
            )
        fx, fy = self.difference(image_x, "x"), self.difference(image_y, "y")
        plan = plan_for([fx, fy], self._shear, centered=True, negligible=self._negligible)
        return plan(fx, fy)

    @property
    def _negligible(self) -> float:
        """Demodulation itself errs by about this much."""
        return self._wavelength / 100

    def profile(self, image: ArrayLike, along: str = "x") -> Profile:
        """The profile and the radius of curvature, from one frame sheared `along` "x" or "y"."""
        f = self.difference(image, along)
        f = f if along == "x" else f.T
        y, x = np.nonzero(np.isfinite(f))
        plane = np.stack([x - x.mean(), y - y.mean(), np.ones(len(x))], axis=1)
        slope = float(np.linalg.lstsq(plane, f[y, x], rcond=None)[0][0])
        line = f[y[len(y) // 2]]
        return Profile(
            np.arange(len(line)) * self._pixel_size,
            restore_1d(line - np.nanmean(line), shear=self._shear, centered=True),
            self._shear * self._pixel_size**2 / slope if slope else math.inf,
        )

    def difference(self, image: ArrayLike, along: str = "x") -> Array:
        """f in metres with zero mean, and NaN outside the overlap of the two beams."""
        axis = shear_direction(along)
        if len(self._carriers) == 1 and axis == 1:
            raise ValueError(
                "the plate has a reference or carrier for the shear along x only; give a pair"
            )
        references = self._reference_phases[axis : axis + 1]
        pixels = frame("image", image)
        if references and pixels.shape != references[0].shape:
            raise ValueError(
                f"image has shape {pixels.shape}, but must have the size of the reference, "
                f"{references[0].shape}; crop both alike"
            )
        warn_of(_core.find_saturation(pixels).warnings)

        own = self._carriers[axis] if self._carriers else np.eye(2)[1 - axis]
        phase, carrier = _whole_phase(pixels, own)
        if not self._carriers:
            own = own * carrier
        if references:
            phase -= references[0]
        else:
            phase -= _ramp(own, phase.shape)
        if np.isnan(phase).all():
            raise ValueError("the fringes of the frame and of the reference do not overlap")
        return np.asarray((phase - np.nanmean(phase)) * (self._wavelength / (2 * np.pi)))


def _whole_phase(pixels: Array, toward: Array) -> tuple[Array, Array]:
    """The unwrapped phase in the overlap, with its carrier, whose sign follows `toward`."""
    pixels = pixels.astype(DOUBLE, copy=False)
    carrier = find_carriers(pixels)[0]
    carrier *= math.copysign(1, carrier @ toward)
    first = demodulate(pixels, carrier)
    depth = np.empty(pixels.shape, np.uint8)
    _core.find_overlap(first.background, first.amplitude, 1 / math.hypot(*carrier), depth)
    if not np.isfinite(pixels[depth == 2]).any():
        raise ValueError("the beams overlap in too few fringes; at least three are needed")
    # Without the single beams, whose edges would ring, the fringes are continued outward instead.
    second = demodulate(pixels, carrier, mask=depth)
    phase = unwrap(second.phase, depth == 2, second.amplitude)
    return phase + _ramp(carrier, phase.shape), carrier


def _ramp(carrier: Array, shape: tuple[int, ...]) -> Array:
    y, x = np.ogrid[: shape[0], : shape[1]]
    return np.asarray(2 * np.pi * (carrier[0] * x + carrier[1] * y))
