"""Every format: round trips, other programs' files, and damage."""

import os
import signal
import struct
import subprocess
import sys
import zlib
from pathlib import Path

import h5py
import hdf5storage
import imagecodecs
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from hypothesis import given, settings
from hypothesis import strategies as st
from hypothesis.extra import numpy as hnp
from numpy.testing import assert_array_equal
from PIL import Image

from unshear import io

ANY = ["u1", "u2", ">u2", "i2", "i4", "u4", "i8", "f4", ">f4", "f8"]
# The types that each format keeps, and the most axes of a stack.
FORMATS = {
    **dict.fromkeys(["npy", "npz", "tif", "h5", "mat", "fits"], (ANY, 2)),
    "png": (["u1", "u2"], 0),
    **dict.fromkeys(["bmp", "jpg"], (["u1"], 0)),
    **dict.fromkeys(["txt", "csv", "tsv"], (["f8"], 0)),
}
RAMP = np.arange(35, dtype=np.uint16).reshape(5, 7) * 1801
BYTES = (RAMP // 256).astype(np.uint8)
METADATA = {"unit": "µm", "pixel_size": 6.5e-6, "settings": {"it's": [1, "a & b / é " * 20]}}


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def assert_same(found, expected):
    assert (found.shape, found.dtype) == (expected.shape, expected.dtype.newbyteorder("="))
    assert_array_equal(found, expected)


@pytest.mark.parametrize("suffix", FORMATS)
def test_what_is_written_reads_back_equal(suffix):
    dtypes, axes = FORMATS[suffix]

    @settings(max_examples=40)
    @given(hnp.arrays(st.sampled_from(dtypes), hnp.array_shapes(min_dims=2, max_dims=2 + axes)))
    def check(array):
        io.write(f"a.{suffix}", array, overwrite=True, **METADATA)
        with io.open(f"a.{suffix}") as frames:
            assert_same(frames.read(), array)
        kept = io.Metadata() if suffix in ("npy", "bmp") else io.Metadata(**METADATA, format=1)
        assert frames.metadata == kept

    check()
    assert os.listdir() == [f"a.{suffix}"]


@pytest.mark.parametrize("suffix", FORMATS)
def test_a_truncated_or_damaged_file_gives_a_clear_error(suffix):
    dtypes, axes = FORMATS[suffix]
    array = (
        np.random.default_rng(0).integers(0, 255, (3,) * bool(axes) + (20, 30)).astype(dtypes[-1])
    )
    path = Path(f"a.{suffix}")
    io.write(path, array)
    whole = path.read_bytes()

    def read_or_refuse(data):
        path.write_bytes(data)
        try:
            return io.read(path)
        except (ValueError, MemoryError) as error:
            message = str(error)
        assert path.name in message
        assert "\n" not in message

    @given(st.integers(0, len(whole) - 1))
    def truncated(length):
        found = read_or_refuse(whole[:length])
        if found is not None:  # Only padding was lost.
            assert_same(found, array)

    @given(st.integers(0, len(whole) - 1), st.integers(1, 255))
    def damaged(place, bits):
        found = read_or_refuse(whole[:place] + bytes([whole[place] ^ bits]) + whole[place + 1 :])
        if found is not None and suffix in ("png", "npz"):  # These have checksums.
            assert_same(found, array)

    truncated()
    damaged()


@pytest.mark.parametrize(
    "path", sorted(Path(__file__).parent.glob("stored/result.*")), ids=lambda path: path.name
)
def test_stored_results_open(path):
    with io.open(path) as frames:
        assert_array_equal(frames.read().reshape(-1, 5, 7)[-1], RAMP)
    assert frames.metadata == io.Metadata("m", 6.5e-6, {"shear": 20}, int(path.name.split(".")[1]))


def test_a_later_format_is_refused():
    np.savez("a.npz", a=RAMP, unshear='{"format": 2}')
    with pytest.raises(ValueError, match=r"format 2.*upgrade"):
        io.read("a.npz")


def test_other_programs_read_our_files():
    stack = np.array([RAMP, 2 * (RAMP // 2)])
    for suffix in ("npy", "npz", "tif", "h5", "mat", "fits"):
        io.write(f"a.{suffix}", stack, unit="m", pixel_size=1e-5)
    io.write("one.mat", RAMP)
    io.write("a.csv", RAMP)
    for found in (
        np.load("a.npy"),
        np.load("a.npz")["wavefront"],
        tifffile.imread("a.tif"),
        fits.getdata("a.fits"),
        h5py.File("a.h5")["wavefront"],
    ):
        assert_array_equal(found, stack)
    assert_array_equal(hdf5storage.loadmat("a.mat")["wavefront"], np.dstack(stack))
    assert_array_equal(scipy.io.loadmat("one.mat")["wavefront"], RAMP)
    assert_array_equal(np.loadtxt("a.csv", delimiter=","), RAMP)
    assert Image.open("a.tif").info["dpi"] == pytest.approx((2540, 2540))


@pytest.mark.parametrize("version", ["5", "7.3"])
def test_matlab_is_the_same_way_up(version):
    variables = {"a": np.dstack([RAMP, RAMP + 1]), "s": {"phi": RAMP / 2}, "k": 3.0, "t": "text"}
    hdf5storage.savemat("a.mat", variables, fmt=version, store_python_metadata=False)
    assert_same(io.read("a.mat:a"), np.array([RAMP, RAMP + 1]))
    assert_same(io.read("a.mat:a:1"), RAMP + 1)
    assert_same(io.read("a.mat:s/phi"), RAMP / 2)
    with pytest.raises(ValueError, match=r"several arrays.*a \(2, 5, 7\).*s/phi \(5, 7\)"):
        io.read("a.mat")
    hdf5storage.savemat("c.mat", {"c": RAMP * 1j}, fmt=version, store_python_metadata=False)
    with pytest.raises(ValueError, match="complex"):
        io.read("c.mat")


@pytest.mark.parametrize(
    "options",
    [
        {"compression": "lzw"},
        {"compression": "zlib", "predictor": True},
        {"byteorder": ">", "tile": (16, 16)},
        {"imagej": True, "truncate": True},
        {"bigtiff": True},
    ],
)
@pytest.mark.parametrize("dtype", ["u2", "f4"])
def test_kinds_of_tiff(options, dtype):
    stack = np.array([RAMP, RAMP // 2, RAMP // 3], dtype)
    tifffile.imwrite("a.tif", stack, photometric="minisblack", **options)
    assert_same(io.read("a.tif"), stack)
    assert_same(io.read("a.tif:2"), stack[2])


def test_tiff_with_a_thumbnail_and_unlike_pages():
    with tifffile.TiffWriter("a.tif") as file:
        file.write(RAMP)
        file.write(BYTES[::2, ::2], subfiletype=1)
        file.write(RAMP.T)
    assert io.contents("a.tif") == {
        "series0": ((5, 7), RAMP.dtype),
        "series1": ((7, 5), RAMP.dtype),
    }


@pytest.mark.parametrize(
    ("name", "grey", "save"),
    [
        ("a.png", RAMP, lambda rgb: Path("a.png").write_bytes(imagecodecs.png_encode(rgb))),
        ("a.png", BYTES, lambda rgb: Image.fromarray(rgb).convert("RGBA").save("a.png")),
        ("a.bmp", BYTES, lambda rgb: Image.fromarray(rgb).save("a.bmp")),
        ("a.bmp", BYTES, lambda rgb: Image.fromarray(rgb).quantize().save("a.bmp")),
        ("a.tif", RAMP, lambda rgb: tifffile.imwrite("a.tif", rgb)),
        (
            "a.tif",
            RAMP,
            lambda rgb: tifffile.imwrite(
                "a.tif", np.moveaxis(rgb, 2, 0), photometric="rgb", planarconfig="separate"
            ),
        ),
    ],
)
def test_grey_as_rgb_and_true_colour(name, grey, save):
    save(np.dstack([grey] * 3))
    assert_same(io.read(name), grey)
    save(np.dstack([grey, grey // 2, grey]))
    with pytest.raises(ValueError, match="--channel"):
        io.read(name)
    assert_same(io.read(name, channel="green"), grey // 2)


def test_lossy_jpeg_is_read_but_nothing_lossy_is_written():
    Image.fromarray(np.dstack([BYTES] * 3)).save("a.JPG")
    assert_same(io.read("a.JPG"), np.asarray(Image.open("a.JPG"))[..., 0])
    for name, array in (
        ("b.jpg", RAMP),
        ("b.png", RAMP / 2),
        ("b.bmp", RAMP),
        ("b.csv", [RAMP] * 2),
    ):
        with pytest.raises(ValueError, match="use TIFF"):
            io.write(name, array)
    assert os.listdir() == ["a.JPG"]


def test_names_in_hdf5_npz_and_fits():
    name = "ab.h5" if sys.platform == "win32" else "a:b.h5"
    with h5py.File(name, "w") as file:
        file["entry/data"], file["entry/exposure"], file["axis"] = RAMP, 0.1, np.arange(7)
    assert_same(io.read(name), RAMP)
    assert_same(io.read(f"{name}:/entry/data"), RAMP)
    with pytest.raises(ValueError, match=r"no array called 'x'.*entry/data \(5, 7\)"):
        io.read(f"{name}:x")
    np.savez_compressed("a.npz", fx=np.asfortranarray([RAMP, RAMP + 1]), fy=RAMP)
    assert_same(io.read("a.npz:fx"), np.array([RAMP, RAMP + 1]))
    fits.HDUList(
        [
            fits.PrimaryHDU(),
            fits.ImageHDU(RAMP, name="PHASE"),
            fits.CompImageHDU(RAMP + 1, name="PACKED"),
        ]
    ).writeto("a.fits")
    assert_same(io.read("a.fits:PHASE"), RAMP)
    assert_same(io.read("a.fits:PACKED"), RAMP + 1)


def test_reading_never_unpickles():
    class Trap:
        def __reduce__(self):
            return os.mkdir, ("unpickled",)

    np.save("a.npy", np.array([[Trap()] * 2] * 2))
    np.savez("a.npz", a=np.array([[Trap()] * 2] * 2))
    np.savez("b.npz", a=RAMP, unshear=np.array(Trap()))
    for name in ("a.npy", "a.npz", "b.npz"):
        with pytest.raises(ValueError, match=name):
            io.read(name)
    assert not os.path.exists("unpickled")


def test_folders_are_in_natural_order_and_keep_every_bit():
    os.mkdir("run")
    for number, frame in ((10, RAMP), (2, BYTES), (1, BYTES + 1)):
        io.write(f"run/frame{number}.tif", frame)
    Path("run/notes.txt").write_text("exposure 3 ms")
    with pytest.warns(UserWarning, match="only the 3 of format TIFF"):
        assert_same(io.read("run"), np.array([BYTES + 1, BYTES, RAMP]))
    assert_same(io.read("run/*0.tif"), RAMP[None])


def test_an_existing_file_is_kept():
    io.write("a.npy", RAMP)
    with pytest.raises(FileExistsError, match="overwrite"):
        io.write("a.npy", BYTES)

    def frames():
        Path("b.npy").write_text("somebody else's")
        yield RAMP

    with pytest.raises(FileExistsError):
        io.write_frames("b.npy", frames(), RAMP.shape, RAMP.dtype)
    assert Path("b.npy").read_text() == "somebody else's"
    assert_same(io.read("a.npy"), RAMP)


@pytest.mark.parametrize("suffix", ["npy", "npz", "tif", "h5", "mat", "fits"])
def test_a_stack_that_fails_leaves_nothing(suffix):
    def interrupted():
        yield RAMP
        raise KeyboardInterrupt

    for frames, error in (
        (interrupted(), KeyboardInterrupt),
        ([RAMP], ValueError),
        ([RAMP] * 3, ValueError),
        ([RAMP, RAMP / 2], ValueError),
    ):
        with pytest.raises(error):
            io.write_frames(f"a.{suffix}", frames, (2, 5, 7), RAMP.dtype)
    assert not os.listdir()


def test_a_full_disk_leaves_the_old_file():
    resource = pytest.importorskip("resource")

    def limit():
        signal.signal(signal.SIGXFSZ, signal.SIG_IGN)
        resource.setrlimit(resource.RLIMIT_FSIZE, (20_000, 20_000))

    script = """
import os, numpy as np
from unshear import io
noise = np.random.default_rng(0).integers(0, 255, (2, 200, 200), np.uint8)
for name in sorted(os.listdir()):
    try:
        io.write(name, noise if "stack" in name else noise[0], overwrite=True)
    except OSError as error:
        print(error.filename)
"""
    names = sorted([f"a.{suffix}" for suffix in FORMATS] + ["stack.mat", "stack.tif"])
    for name in names:
        Path(name).write_text("old")
    printed = subprocess.check_output(
        [sys.executable, "-B", "-c", script], preexec_fn=limit, text=True
    )
    assert printed.split() == sorted(os.listdir()) == names
    assert {Path(name).read_text() for name in names} == {"old"}


def test_files_past_the_limits_are_refused_unread():
    with h5py.File("a.h5", "w") as file:
        file.create_dataset("wide", (40_000, 40_000), "u2", chunks=True)
        file.create_dataset("long", (10**6, 4096, 4096), "u2", chunks=True)
    with pytest.raises(ValueError, match="32,768 a side"):
        io.read("a.h5:wide")
    with pytest.raises(MemoryError, match="GB are available"):
        io.read("a.h5:long")
    assert io.read("a.h5:long:999999").shape == (4096, 4096)


def test_a_png_may_be_16384_pixels_a_side():
    io.write("a.png", BYTES)
    data = bytearray(Path("a.png").read_bytes())
    data[16:24] = struct.pack(">II", 16384, 16384)
    data[29:33] = struct.pack(">I", zlib.crc32(data[12:29]))
    Path("a.png").write_bytes(data)
    assert io.contents("a.png") == {"": ((16384, 16384), np.uint8)}


@pytest.mark.parametrize(
    ("module", "name", "extra"),
    [("tifffile", "a.tif", "images"), ("h5py", "a.h5", "hdf5"), ("astropy", "a.fits", "fits")],
)
def test_a_missing_library_names_its_extra(monkeypatch, module, name, extra):
    monkeypatch.setitem(sys.modules, module, None)
    with pytest.raises(ImportError, match=f"`{extra}` extra"):
        io.write(name, RAMP)


def test_every_shared_file_opens(data):
    shapes = {}
    for path in data.glob("*/*.*"):
        if path.parent.name != "licences":
            shapes[path.name] = [io.read(f"{path}:{name}").shape for name in io.contents(path)]
    assert len(shapes) >= 12
    assert shapes["qlsi_paa_bead.h5"] == [(720, 720)] * 2
    assert shapes["single_holo.tif"] == [(238, 267)]
    assert shapes["single_phasics.tif"] == [(3, 80, 120)]
    assert shapes["holotele10x.bmp"] == [(803, 960)]
    influence = data / "formats/influence_dm5v2"
    assert_array_equal(io.read(f"{influence}.mat"), io.read(f"{influence}.fits")[0])
