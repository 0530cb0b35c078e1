"""Every stage beside the strongest peer that we know."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import TypeAlias

import numpy as np
from matplotlib.figure import Figure
from skimage.restoration import unwrap_phase

import cases
import plates
import sensor
import unshear
from cases import noisy_frames
from lean import LeanDemodulator
from routes import ROUTES, planned
from timing import picture, race, table

Runner: TypeAlias = Callable[[], object]


def zernike_case(size: int) -> tuple[Runner, Runner, Runner]:
    """36 terms in a disc: prepared, unprepared, and as one product with a stored pseudo-inverse."""
    disc = cases.inscribed_disc(size)
    phi = np.where(disc, noisy_frames(size, 16)[0], np.nan)
    fitter, samples = unshear.zernike.Fitter(phi.shape, mask=disc), phi[disc]
    terms = np.array([fitter.evaluate(unit)[disc] for unit in np.eye(36)])
    inverse = np.linalg.solve(terms @ terms.T, terms)
    return (
        partial(fitter, phi),
        partial(unshear.zernike.fit, phi),
        partial(np.matmul, inverse, samples),
    )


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


def _stages() -> Iterator[tuple[str, Runner, dict[str, Runner]]]:
    """Name, runner and peers, the strongest first. Inputs are made as they are needed."""
    small = partial(planned, 8, 256, np.float32, smoothness=4)
    for name, make in (
        *((n, partial(m, 1024)) for n, m in ROUTES.items()),
        ("order 4, 256² in float32", small),
    ):
        route = make()
        yield (
            name,
            route.run,
            {peer: run for peer, run in route.rivals().items() if peer != "floor"},
        )
    for name, noise in (("unwrapping", 0), ("unwrapping, with residues", 0.7)):
        phase = cases.wrapped_phase(1024, noise)[1]
        ours: Runner = partial(unshear.Unwrapper(phase.shape), phase, out=np.empty_like(phase))
        yield name, ours, {"scikit-image": partial(unwrap_phase, phase)}
    prepared, unprepared, product = zernike_case(1024)
    yield "Zernike fit", prepared, {"pseudo-inverse": product}
    yield "Zernike fit, unprepared", unprepared, {"pseudo-inverse": product}
    prepared, _, product = zernike_case(256)
    yield "Zernike fit, 256²", prepared, {"pseudo-inverse": product}
    reference, images = sensor.frames((1024, 1024))
    demodulator = unshear.Demodulator(reference)
    lean = LeanDemodulator(reference, demodulator(reference).carrier)
    yield "demodulation", partial(demodulator, images[0]), {"lean": partial(lean, images[0])}
    for beam in ("full", "disc"):
        reference, images = sensor.frames((1024, 1024), beam)
        yield (
            f"grating sensor, {beam}",
            sensor.runner(reference, images),
            {"lean": sensor.peer(reference, images)},
        )
    for count in (7, 100):
        ours, theirs = plate_case(780 / count)
        yield f"shear plate, {count} fringes", ours, {"lean": theirs}


def overview() -> None:
    rows = []
    for name, ours, rivals in _stages():
        ms = race({"ours": ours} | rivals, rounds=8)
        rows.append((name, next(iter(rivals)), ms | {"peer": ms[next(iter(rivals))]}))
    table(
        "Every stage",
        ["Stage", "ms", "Peer", "Times faster", "× mbipy"],
        (
            (
                name,
                ms["ours"],
                peer,
                ms["peer"] / ms["ours"],
                ms["mbipy"] / ms["ours"] if "mbipy" in ms else "",
            )
            for name, peer, ms in rows
        ),
    )
    figure = Figure((8, 6.4), layout="constrained")
    axes = figure.subplots()
    for place, (_, peer, ms) in enumerate(rows):
        axes.plot([ms["ours"], ms["peer"]], [place] * 2, color="0.85", zorder=0)
        axes.annotate(
            peer,
            (max(ms["ours"], ms["peer"]), place),
            (7, 0),
            textcoords="offset points",
            va="center",
            size=8,
        )
    for key, style, label in (
        ("peer", "C1s", "peer"),
        ("ours", "C0o", "unshear"),
    ):
        axes.semilogx([ms[key] for *_, ms in rows], range(len(rows)), style, label=label)
    axes.set_yticks(range(len(rows)), [name for name, *_ in rows])
    axes.set(xlabel="ms for a frame", xlim=(None, 4 * axes.get_xlim()[1]))
    axes.invert_yaxis()
    axes.legend()
    picture(figure, "stages", "The time of every stage and its peer")
