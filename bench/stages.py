"""Every stage beside its peer and its floor."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, TypeAlias

import numpy as np
from matplotlib.figure import Figure
from prysm import polynomials
from skimage.restoration import unwrap_phase

import baseline
import cases
import plates
import sensor
import unshear
from cases import Array, noisy_frames
from lean import LeanDemodulator
from timing import peers, picture, race, table

Runner: TypeAlias = Callable[[], object]


def zernike_case() -> tuple[Array, Runner]:
    """A wavefront in a disc, and prysm's fit of 36 terms to it."""
    x, y = cases.grid((1024, 1024))
    z = (x + 1j * y) / 500
    phi = np.where(abs(z) <= 1, noisy_frames(1024, 16)[0], np.nan)
    radius, angle = abs(z), np.angle(z)

    def theirs() -> object:
        terms = [polynomials.noll_to_nm(j) for j in range(1, 37)]
        return polynomials.lstsq(list(polynomials.zernike_nm_sequence(terms, radius, angle)), phi)

    return phi, theirs


def plate_case(period: float) -> tuple[Runner, Runner]:
    """A frame's radius: ours, and by Takeda's method, told the carrier and the overlap."""
    plate = plates.Plate((1024, 1024), diameter=800, shear=160, period=period)
    image, inside = plate.frame(plates.sphere(60)), plate.overlap()
    ours = unshear.ShearPlate(wavelength=plates.WAVELENGTH, pixel_size=plates.PIXEL, shear=160)
    lean = LeanDemodulator(plate.frame(plates.sphere(np.inf)), np.array([0, 1 / period]))

    def theirs() -> object:
        z = lean.field(image)[::4, ::4]
        return np.angle((z[:, 1:] * z[:, :-1].conj())[inside[::4, 4::4]].sum())

    return partial(ours.profile, image), theirs


def _stages() -> Iterator[tuple[str, Runner, str, Runner]]:
    """Each one's name and runner, and its peer's. Their inputs are made as they are needed."""

    def planned(name: str, shear: Any, **options: Any) -> tuple[str, Runner, str, Runner]:
        fx, fy = noisy_frames(1024, shear)
        ours = partial(unshear.Plan(fx.shape, shear, **options), fx, fy, out=np.empty_like(fx))
        if "method" in options:
            return name, ours, "NumPy", partial(baseline.restore, fx, fy, shear, shear)
        return name, ours, "mbipy", peers(fx, fy)["mbipy"]

    yield planned("least squares, order 4", 16, smoothness=4)
    yield planned("least squares, auto", 16)
    yield planned("least squares in a disc", 16, smoothness=4, mask=cases.inscribed_disc(1024))
    yield planned("fractional shear", 15.6, smoothness=4)
    yield planned("oblique shear", cases.rotated(12.37, 37), smoothness=4)
    yield planned("origin shift", 20, method="origin_shift")
    gx, gy = noisy_frames(1024, 1)
    yield "slopes, unprepared", partial(unshear.integrate, gx, gy), "mbipy", peers(gx, gy)["mbipy"]
    for name, noise in (("unwrapping", 0), ("unwrapping, with residues", 0.7)):
        phase = cases.wrapped_phase(1024, noise)[1]
        yield name, partial(unshear.unwrap, phase), "scikit-image", partial(unwrap_phase, phase)
    phi, theirs = zernike_case()
    yield "Zernike fit, unprepared", partial(unshear.zernike.fit, phi), "prysm", theirs
    reference, images = sensor.frames((1024, 1024))
    demodulator = unshear.Demodulator(reference)
    lean = LeanDemodulator(reference, demodulator(reference).carrier)
    yield "demodulation", partial(demodulator, images[0]), "lean", partial(lean, images[0])
    yield "grating sensor", sensor.runner(reference, images), "lean", sensor.peer(reference, images)
    for count in (7, 100):
        ours, theirs = plate_case(780 / count)
        yield f"shear plate, {count} fringes", ours, "lean", theirs


def overview() -> None:
    floor = peers(*noisy_frames(1024, 16))["floor"]
    rows = [
        (name, peer, race({"ours": ours, "peer": theirs, "floor": floor}, rounds=3))
        for name, ours, peer, theirs in _stages()
    ]
    table(
        "Every stage (1024², float64 maps or uint16 frames, one thread)",
        ["Stage", "ms", "Peer", "Times faster", "Floors"],
        (
            (name, ms["ours"], peer, ms["peer"] / ms["ours"], ms["ours"] / ms["floor"])
            for name, peer, ms in rows
        ),
    )
    figure = Figure((8, 4.6), layout="constrained")
    axes = figure.subplots()
    for place, (_, peer, ms) in enumerate(rows):
        axes.plot([ms["ours"], ms["peer"]], [place] * 2, color="0.85", zorder=0)
        axes.annotate(
            peer, (max(ms.values()), place), (7, 0), textcoords="offset points", va="center", size=8
        )
    for key, style, label in (
        ("floor", "k|", "floor"),
        ("peer", "C1s", "peer"),
        ("ours", "C0o", "unshear"),
    ):
        axes.semilogx([ms[key] for *_, ms in rows], range(len(rows)), style, label=label)
    axes.set_yticks(range(len(rows)), [name for name, *_ in rows])
    axes.set(xlabel="ms for a 1024 × 1024 frame", xlim=(None, 4 * axes.get_xlim()[1]))
    axes.invert_yaxis()
    axes.legend()
    picture(figure, "stages", "The time of every stage, its peer and the floor")
