"""Every method's error on the same cases, as the tables of docs/accuracy.md."""

import warnings
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

import cases
import unshear
from cases import Array, Case
from timing import picture, table
from unshear.samples import four_gaussians

Restorer = Callable[[Case], Array]


def _error(several: Sequence[Case], restorer: Restorer) -> str:
    """The median over the cases."""
    errors = [unshear.relative_error(restorer(case), case[0]) for case in several]
    return f"{np.median(errors):.1e}"


def _in_pupil(case: Case, pupil: cases.Surface) -> Case:
    inside = pupil(*cases.grid())
    return np.where(inside, case[0], np.nan), tuple(np.where(inside, f, np.nan) for f in case[1])


def _whole_cases() -> Iterator[tuple[str, int, list[Case]]]:
    def exact(surface: cases.Surface, shear: int) -> Case:
        return cases.sample(surface, shear, shear)

    for shear in (4, 8, 20):
        yield "four Gaussians", shear, [exact(four_gaussians, shear)]
    for pupil in (cases.annulus, cases.spider):
        yield f"the same, {pupil.__name__}", 20, [_in_pupil(exact(four_gaussians, 20), pupil)]
    yield "polynomial of degree 6", 20, [exact(cases.polynomial, 20)]
    yield "rough object on a flat background", 20, [exact(cases.rough_object, 20)]
    yield "stepped disc", 20, [exact(cases.stepped_disc, 20)]
    for shear in (4, 20):
        yield "turbulence", shear, [exact(cases.Turbulence(seed), shear) for seed in range(15)]
    for shear in (8, 20):
        yield "ripple of period 21", shear, [exact(cases.ripple, shear)]
    yield "unbounded ripple of period 16", 20, [exact(lambda x, _: np.sin(np.pi * x / 8), 20)]
    yield "unbounded ripple of period 20", 20, [exact(lambda x, _: np.sin(np.pi * x / 10), 20)]
    yield "white noise", 8, [cases.from_map(np.random.default_rng(0).normal(size=(264, 264)), 8)]
    if cases.DATA.is_dir():
        for name, file in (("X-ray lens", "xray_lens_thickness_m"), ("Zygo", "zygo_height_nm")):
            for shear in (8, 20):
                yield f"measured: {name}", shear, [cases.from_map(cases.measured(file), shear)]


def _whole_row(name: str, shear: int, several: list[Case]) -> Sequence[object]:
    def by(**options: Any) -> Restorer:
        return lambda c: unshear.restore(*c[1], shear=shear, **options)

    estimates = [
        unshear.diagnose(*maps, shear=shear).harmonic_error_rms / np.nanstd(truth)
        for truth, maps in several
    ]
    others: list[Restorer] = [
        by(method="origin_shift"),
        by(method="origin_shift", extension="smooth"),
        by(method="average"),
        by(method="resample"),
        lambda c: _modal(c, shear),
        lambda c: cases.as_slopes(c[1], shear),
    ]
    default, fixed = _error(several, by()), _error(several, by(smoothness=4))
    return (
        name,
        shear,
        default,
        f"{np.median(estimates):.1e}",
        fixed,
        *(_error(several, other) for other in others),
    )


def _modal(case: Case, shear: int) -> Array:
    return unshear.zernike.fit_differences(*case[1], shear=shear, terms=231).wavefront


def _slopes_row(name: str, surfaces: Sequence[cases.Surface], noise: float) -> Sequence[object]:
    errors = []
    for geometry in cases.SLOPE_POSITIONS:
        several = [cases.with_noise(cases.slopes(s, geometry), noise) for s in surfaces]
        errors.append(_error(several, partial(_integrated, geometry)))
    return name, *errors


def _integrated(geometry: str, case: Case) -> Array:
    return unshear.integrate(case[1][0], case[1][1], geometry)


def _real_row(name: str, length: float, degrees: float) -> Sequence[object]:
    shear = cases.rotated(length, degrees)
    rounded = np.trunc(np.add(shear, np.sign(shear) / 2))
    surfaces: list[cases.Surface] = [four_gaussians]
    if name == "turbulence":
        surfaces = [cases.Turbulence(seed, band=0.4) for seed in range(5)]
    several = [cases.sheared(surface, shear) for surface in surfaces]
    restorers: list[Restorer] = [
        lambda c: unshear.restore(*c[1], shear=shear),
        lambda c: unshear.restore(*c[1], shear=shear, mask=cases.disc(*cases.grid())),
        lambda c: unshear.restore(*c[1], shear=shear, method="origin_shift"),
        lambda c: unshear.restore(*c[1], shear=rounded),
        lambda c: cases.as_slopes(c[1], length, degrees),
    ]
    return name, f"{length:g}", f"{degrees:g}°", *(_error(several, r) for r in restorers)


def _noisy_rows(points: list[tuple[float, float, float]]) -> Iterator[Sequence[object]]:
    """It adds the level, the true error and the estimated one of every frame to `points`."""
    for name, shear, several in _whole_cases():
        cells: list[object] = []
        for level in (0.001, 0.01, 0.1):
            errors = []
            for seed in range(3):
                truth, maps = cases.with_noise(several[seed % len(several)], level, seed)
                found = unshear.diagnose(*maps, shear=shear)
                rivals = (
                    unshear.restore(*maps, shear=shear, noise=None),
                    cases.as_slopes(maps, shear),
                )
                errors.append(
                    [unshear.relative_error(w, truth) for w in (found.wavefront, *rivals)]
                )
                points.append((level, errors[-1][0], found.error_rms / np.nanstd(truth)))
            ours, exact, slopes = np.median(errors, axis=0)
            cells += [f"{ours:.1e}", f"{ours / exact:.2f}, {ours / slopes:.2f}"]
        yield name, shear, *cells


def _noise() -> None:
    points: list[tuple[float, float, float]] = []
    columns = [cell for level in ("0.1%", "1%", "10%") for cell in (level, "Over exact, slopes")]
    table("Noise", ["Wavefront", "s", *columns], _noisy_rows(points))
    levels, true, estimated = np.transpose(points)
    figure = Figure((5.5, 4.5), layout="constrained")
    axes = figure.subplots()
    ends = np.array([2e-5, 2])
    axes.fill_between(ends, ends / 2, ends * 2, color="0.9", label="within a factor of 2")
    for level in np.unique(levels):
        axes.loglog(
            true[levels == level], estimated[levels == level], ".", label=f"{level:.1%} noise"
        )
    axes.set(xlabel="true error", ylabel="error_rms", xlim=ends, ylim=ends)
    axes.legend()
    within = np.mean(abs(np.log2(estimated / true)) < 1)
    print(f"\n`error_rms` is within a factor of 2 on {within:.0%} of these {len(true)} frames.")
    picture(figure, "estimates", "The estimated error against the true one")


def _dic() -> None:
    intensity = unshear.io.read(cases.DATA / "dic/agar_beads.tiff")
    restore = partial(unshear.restore, cases.dic_map(intensity), shear=[(1, -1)], centered=True)
    maps = {
        "intensity": intensity,
        "exact fit": restore(noise=None),
        'flat="auto"': restore(flat="auto"),
    }
    figure = Figure((12, 3.3), layout="constrained")
    for axes, (title, values) in zip(figure.subplots(1, 3), maps.items(), strict=True):
        axes.imshow(values, "gray")
        axes.set(title=title, xticks=[], yticks=[])
    figure.savefig(Path(__file__).parents[1] / "docs/images/dic.jpg", dpi=90)


if __name__ == "__main__":
    warnings.simplefilter("ignore", unshear.AccuracyWarning)
    table(
        "Whole shears",
        [
            "Wavefront",
            "s",
            "Default",
            "Its estimate",
            "Order 4",
            "Origin shift",
            "Smooth extension",
            "Average",
            "Resample",
            "Modal",
            "As slopes",
        ],
        (_whole_row(*case) for case in _whole_cases()),
    )
    _noise()
    if cases.DATA.is_dir():
        _dic()
    shears = [(0.5, 0), (4.3, 0), (7.5, 0), (12.37, 0), (4.66, 31.6), (12.37, 37)]
    table(
        "Fractional and oblique shears",
        [
            "Wavefront",
            "s",
            "Angle",
            "Default",
            "Default, in a disc",
            "Origin shift",
            "Rounded shear",
            "As slopes",
        ],
        (_real_row(name, *shear) for name in ("four Gaussians", "turbulence") for shear in shears),
    )
    screens = [cases.Turbulence(seed, band=0.4) for seed in range(5)]
    table(
        "True slopes",
        ["Wavefront", "Southwell", "Hudgin", "Fried"],
        [
            _slopes_row("four Gaussians", [four_gaussians], 0),
            _slopes_row("the same, 1% noise", [four_gaussians], 0.01),
            _slopes_row("polynomial of degree 6", [cases.polynomial], 0),
            _slopes_row("turbulence", screens, 0),
        ],
    )
