"""Shear plates, on frames with noise, a finite beam and a camera's faults."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image, ImageOps

import cases
from plates import PIXEL, WAVELENGTH, Plate, sphere
from unshear import AccuracyWarning, ShearPlate, io, level, plot, relative_error
from unshear.cli import main

PLATE = Plate()
X, Y = cases.grid(PLATE.shape)


def instrument(plate=PLATE, **options):
    return ShearPlate(wavelength=WAVELENGTH, pixel_size=PIXEL, **{"shear": plate.shear} | options)


def pair(wavefront, plate=PLATE, seed=0):
    return [
        replace(plate, turn=plate.turn + k * np.pi / 2).frame(wavefront, seed + k) for k in (0, 1)
    ]


def miss(w, wavefront, radius=170):
    inside = np.hypot(X, Y) < radius
    assert np.isfinite(w[inside]).mean() > 0.97
    return relative_error(
        *(level(np.where(inside & (w == w), m, np.nan)) for m in (w, wavefront(X, Y)))
    )


def spherical(x, y):
    return 2 * WAVELENGTH * ((x**2 + y**2) / 180**2 - 0.5) ** 2


def astigmatism(x, y):
    return WAVELENGTH * (x * y + 0.4 * (x**2 - y**2)) / 180**2


@pytest.mark.parametrize("period", [160, 110, 55, 22, 7])
@pytest.mark.parametrize("kind", ["top hat", "gaussian", "photo"])
def test_radius_and_overlap(period, kind):
    plate = replace(PLATE, period=period, waist=170 if kind == "gaussian" else np.inf)
    image = (plate.photo if kind == "photo" else plate.frame)(sphere(-15), period)
    found = instrument().profile(image)
    assert abs(found.radius + 15) < min(6 * found.radius_error, 0.25)
    assert found.radius_error < 0.3
    assert found.defocus == pytest.approx((180 * PIXEL) ** 2 / -30 / WAVELENGTH, rel=0.1)
    known = np.isfinite(instrument().difference(image))
    assert known[plate.overlap()].mean() > 0.85
    assert (known & ~plate.overlap()).sum() < 0.04 * known.sum()


def test_the_uncertainty_is_honest():
    found = [instrument().profile(PLATE.photo(sphere(30), seed)[..., 0]) for seed in range(8)]
    assert 0.15 < np.sqrt(np.mean([((p.radius - 30) / p.radius_error) ** 2 for p in found])) < 2


def test_a_collimated_beam_reads_flat():
    found = instrument().profile(PLATE.frame(sphere(np.inf)))
    assert found.flatness < 1 / 30
    assert str(found).startswith(f"flat to within lambda/{int(1 / found.flatness)}, radius beyond")


def test_one_frame_sees_some_zernike_terms():
    def coma(x, y):
        return 4e-8 * np.sqrt(8) * (3 * (x**2 + y**2) / 180**2 - 2) * x / 180

    found = instrument().profile(PLATE.frame(lambda x, y: spherical(x, y) + coma(x, y))).zernike
    assert found["spherical"] == pytest.approx(2 * WAVELENGTH / 6 / np.sqrt(5), rel=0.04)
    assert found["coma x"] == pytest.approx(4e-8, rel=0.05)
    assert abs(found["trefoil 0 deg"]) < 2e-9
    assert "astigmatism 45 deg" not in found


def test_the_radius_of_s_shaped_fringes_is_the_best_spheres():
    image = PLATE.frame(lambda x, y: sphere(20)(x, y) + spherical(x, y))
    assert instrument().profile(image).radius == pytest.approx(20, rel=0.06)


@pytest.mark.parametrize("turn", [0.04, -0.7, 1.3])
def test_the_outlines_show_the_shear(turn):
    image = replace(PLATE, turn=turn).frame(sphere(12))
    found = instrument(shear="auto", direction="auto").profile(image)
    assert np.arctan2(*found.shear[::-1]) == pytest.approx(turn, abs=4e-3)
    assert np.hypot(*found.shear) == pytest.approx(80, rel=0.02)
    assert found.radius == pytest.approx(12, rel=0.04)
    assert instrument(direction=turn).profile(image).radius == pytest.approx(12, rel=0.01)


def test_the_engraved_line_shows_the_direction():
    image = replace(PLATE, diameter=900, turn=0.3).photo(sphere(8), exposure=1)
    found = instrument(direction="auto").profile(image)
    assert np.arctan2(*found.shear[::-1]) == pytest.approx(0.3, abs=4e-3)
    with pytest.raises(ValueError, match="neither the outlines"):
        instrument(direction="auto").profile(replace(PLATE, diameter=900).frame(sphere(8)))


@pytest.mark.parametrize(
    ("plate", "message"),
    [
        (replace(PLATE, turn=0.04), 'direction="auto"'),
        (replace(PLATE, shear=120), "shear of 1[12]"),
    ],
)
def test_outlines_that_contradict_the_settings(plate, message):
    with pytest.warns(AccuracyWarning, match=message):
        instrument().profile(plate.frame(sphere(20)))


@pytest.mark.parametrize("wavefront", [sphere(15), spherical, astigmatism])
@pytest.mark.parametrize(("turn", "referenced"), [(0, False), (0.5, False), (0.5, True)])
def test_a_turned_pair(wavefront, turn, referenced):
    plate = replace(PLATE, turn=turn)
    reference = pair(sphere(np.inf), plate, 5) if referenced else None
    made = instrument(pair="turned", direction="auto" if referenced else turn, reference=reference)
    found = pickle.loads(pickle.dumps(made)).diagnose(*pair(wavefront, plate))
    assert miss(found.wavefront, wavefront) < 0.02
    assert found.error_rms < WAVELENGTH / 100


def test_a_turned_pair_with_many_fringes():
    plate = replace(PLATE, period=9, shear=30, spread=0)
    assert miss(instrument(plate, pair="turned")(*pair(spherical, plate)), spherical, 160) < 0.02


@pytest.mark.parametrize(("wavefront", "words"), [(sphere(15), "defocus"), (spherical, "better")])
def test_an_unsaid_turn_warns(wavefront, words):
    with pytest.warns(AccuracyWarning, match=f'(?=.*pair="turned").*{words}') as caught:
        instrument()(*pair(wavefront))
    assert len(caught) == 1


def test_masked_pixels_and_hot_ones():
    image, rng = PLATE.frame(sphere(10)), np.random.default_rng(0)
    image[rng.random(image.shape) < 2e-4] = 4000
    mask = (np.hypot(X - 30, Y + 20) > 25) & (rng.random(image.shape) > 0.02)
    plate = instrument(mask=mask)
    assert plate.profile(image * mask).radius == pytest.approx(10, rel=0.01)
    assert np.isnan(plate.difference(image)[~mask]).all()


@pytest.mark.parametrize("scale", [1e-200, 1e200])
def test_any_scale(scale):
    assert instrument().profile(PLATE.frame(sphere(10)) * scale).radius == pytest.approx(
        10, rel=0.01
    )


@pytest.mark.parametrize("tag", range(1, 9))
@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
def test_photographs_are_read_as_a_viewer_shows_them(tmp_path, tag, suffix):
    exif, path = Image.Exif(), tmp_path / f"photo.{suffix}"
    exif[274] = tag
    pixels = np.random.default_rng(0).integers(0, 255, (20, 30, 3), np.uint8)
    Image.fromarray(pixels).save(path, exif=exif)
    with Image.open(path) as image, io.open(path) as frames:
        shown = np.asarray(ImageOps.exif_transpose(image))
        assert frames.shape == shown.shape[:2]
        assert (frames.photo(0) == shown).all()


def test_a_photograph_on_the_command_line(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    exif = Image.Exif()
    exif[274] = 6
    photo = replace(PLATE, turn=0.1).photo(sphere(25))
    Image.fromarray(np.rot90(photo)).save("photo.jpg", exif=exif, quality=92)
    line = "fringes photo.jpg --instrument plate --wavelength 633nm --pixel-size 20um --shear 80"
    line += " --direction auto --force -o w.tif"
    assert main([*line.split(), "--json", "--plot", "w.png"]) == 0
    found = json.loads(capsys.readouterr().out)["frames"][0]
    assert found["radius"] == pytest.approx(25, rel=0.04)
    assert (found["channels"], found["warnings"]) == (["red"], [])
    assert main(line.split()) == 0
    assert "in the red channel" in capsys.readouterr().out
    assert plot.fringes(photo, instrument(direction=0.1).phase(photo)).axes[0].collections
