"""Redraw the results of Tomioka et al. (2023). Usage: python examples/paper.py [FOLDER]"""

import sys
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure
from numpy.typing import NDArray

import unshear
from unshear.plot import panels
from unshear.samples import four_gaussians, wave_packet

X = np.arange(-64, 64)
TRUTH = wave_packet(X) - wave_packet(X).mean()
METHODS = {"origin_shift": "origin shift", "average": "averaging about the centre"}


def restored(shear: int, method: str) -> NDArray[np.float64]:
    return unshear.restore_1d(wave_packet(X + shear) - wave_packet(X), shear=shear, method=method)


def one_line(shear: int) -> Figure:
    figure = Figure(figsize=(13, 4), layout="constrained")
    figure.suptitle(f"Shear {shear}")
    profile, error, spectrum = figure.subplots(1, 3)
    profile.plot(X, TRUTH, color="0.75", linewidth=5, label="truth")
    for method, label in METHODS.items():
        phi = restored(shear, method)
        profile.plot(X, phi, label=label)
        error.semilogy(X, abs(phi - TRUTH), label=f"E = {unshear.relative_error(phi, TRUTH):.2e}")
    length = (len(X) // shear + 1) * shear
    frequency = np.fft.rfftfreq(length)
    magnitude = abs(np.fft.rfft(wave_packet(X[0] + np.arange(length))))
    lost = unshear.spectral.transfer_function(length, shear)[: len(frequency)] == 0
    spectrum.semilogy(frequency, magnitude, color="0.5", label="truth")
    spectrum.semilogy(frequency[lost], magnitude[lost], "rx", label="lost harmonics")
    profile.set(xlabel="x", title="Wavefront")
    error.set(xlabel="x", title="Absolute error")
    spectrum.set(xlabel="cycles per sample", title="Spectrum")
    for axes in (profile, error, spectrum):
        axes.legend(loc="upper center", bbox_to_anchor=(0.5, -0.17), ncols=2, frameon=False)
    return figure


def error_against_shear() -> Figure:
    figure = Figure(figsize=(6.5, 4), layout="constrained")
    axes = figure.add_subplot(xlabel="shear", ylabel="relative error")
    shears = range(2, 41)
    for method, label in METHODS.items():
        errors = [unshear.relative_error(restored(s, method), TRUTH) for s in shears]
        axes.semilogy(shears, errors, ".-", label=label)
    axes.legend()
    return figure


def two_dimensions(shear: int = 20) -> Figure:
    y, x = np.mgrid[-128:128, -128:128]
    truth = four_gaussians(x, y)
    fx, fy = four_gaussians(x + shear, y) - truth, four_gaussians(x, y + shear) - truth
    results = {
        "rows alone": unshear.restore_1d(fx, shear=shear, method="origin_shift"),
        "columns alone": unshear.restore_1d(fy, shear=shear, axis=0, method="origin_shift"),
        "both": unshear.restore(fx, fy, shear=shear, method="origin_shift"),
    }
    truth -= truth.mean()
    shown = {"truth": truth, "fx": fx, "fy": fy, "error of both": results["both"] - truth}
    for name, phi in results.items():
        shown[f"{name}: E = {unshear.relative_error(phi, truth):.2g}"] = phi
    return panels(shown, f"Four Gaussians, shear {shear}")


if __name__ == "__main__":
    folder = Path(sys.argv[1] if len(sys.argv) > 1 else "build/examples")
    folder.mkdir(parents=True, exist_ok=True)
    for name, figure in {
        "shear-14": one_line(14),
        "shear-28": one_line(28),
        "error-against-shear": error_against_shear(),
        "two-dimensions": two_dimensions(),
    }.items():
        figure.savefig(folder / f"{name}.png")
        print(f"saved {folder / name}.png")
