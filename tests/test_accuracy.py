"""The default method on the cases of docs/accuracy.md, and its estimate of its own error."""

import numpy as np
import pytest

import cases
from unshear import diagnose, differences, relative_error, restore
from unshear.samples import four_gaussians


def error(case, shear, **options):
    return relative_error(restore(*case[1], shear=shear, **options), case[0])


def check(case, shear, limit):
    found = diagnose(*case[1], shear=shear)
    actual = relative_error(found.wavefront, case[0])
    assert actual <= limit
    if actual > 1e-7:
        assert 1 / 5 < found.harmonic_error_rms / (actual * np.nanstd(case[0])) < 5
    return found.wavefront


@pytest.mark.parametrize("inside", [False, True])
@pytest.mark.parametrize(
    ("surface", "limit"),
    [(four_gaussians, 5e-7), (cases.polynomial, 1e-8), (cases.stepped_disc, 1e-4)],
)
def test_full_frames(surface, limit, inside):
    truth, maps = cases.sample(surface, 20, 20)
    check((truth, differences(truth, 20) if inside else maps), 20, limit)


@pytest.mark.parametrize("pupil", cases.PUPILS)
def test_pupils(pupil):
    truth, maps = cases.sample(four_gaussians, 20, 20)
    inside = cases.PUPILS[pupil](*cases.grid())
    assert np.isfinite(check((truth, np.where(inside, maps, np.nan)), 20, 2e-5)[inside]).all()
    truth = np.where(inside, truth, np.nan)
    assert np.isfinite(check((truth, differences(truth, 20)), 20, 2e-5)[inside]).mean() > 0.999


@pytest.mark.parametrize("shear", [4, 8, 13, 20])
def test_turbulence(shear):
    screens = [cases.sample(cases.Turbulence(seed), shear, shear) for seed in range(9)]
    paper = np.median([error(case, shear, method="origin_shift") for case in screens])
    assert (
        np.median([relative_error(check(case, shear, 1), case[0]) for case in screens])
        < paper / 1.8
    )


def test_noise():
    assert error(cases.with_noise(cases.sample(four_gaussians, 4, 4), 0.01), 4) < 1.3e-2


@pytest.mark.parametrize("shear", [8, 20])
def test_measured_lens(measured, shear):
    case = cases.from_map(measured("xray_lens_thickness_m"), shear)
    check(case, shear, error(case, shear, method="origin_shift") / 2)


def test_measured_surface_with_holes(measured):
    truth, maps = cases.from_map(measured("zygo_height_nm"), 20)
    phi = check((truth, maps), 20, 4e-3)
    assert np.isfinite(phi[np.isfinite(truth)]).all()
