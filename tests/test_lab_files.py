"""Files and commands as labs use them. Other libraries write the files."""

import gzip
import os
from pathlib import Path

import av
import fabio
import h5py
import hdf5plugin
import hdf5storage
import numpy as np
import pytest
import scipy.io
import tifffile
from astropy.io import fits
from numpy.testing import assert_array_equal
from PIL import Image

import cases
from unshear import differences, io, simulate
from unshear.cli import main

STACK = np.random.default_rng(0).integers(1, 4000, (5, 24, 32)).astype("u2")
BYTES = (STACK >> 4).astype("u1")
X, Y = cases.grid((64, 64))
BUMP = np.exp(-(X**2 + Y**2) / 200)
OPTICS = "--wavelength 550nm --shear 4.66"


@pytest.fixture(autouse=True)
def in_a_new_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def frame(height=0.0):
    return np.uint16(
        simulate.grating_frame(height * BUMP, wavelength=550e-9, shear=4.66, photons=2000, seed=1)
    )


def run(line):
    return main(line.split())


def test_a_hyperstack_keeps_its_channels_apart():
    both = np.stack([STACK, STACK // 2], 1)
    tifffile.imwrite("a.tif", both, imagej=True, metadata={"axes": "TCYX"})
    with pytest.warns(UserWarning, match=":channel0"):
        assert_array_equal(io.read("a.tif"), both)
    assert_array_equal(io.read("a.tif:channel1"), STACK // 2)


def test_series_stay_apart_but_added_frames_are_a_stack():
    for image in STACK:
        tifffile.imwrite("frames.tif", image, append=True)
        tifffile.imwrite("runs.tif", [image, image // 2], append=True)
    assert_array_equal(io.read("frames.tif"), STACK)
    assert_array_equal(io.read("runs.tif:series3"), [STACK[3], STACK[3] // 2])


def test_what_a_tiff_means_by_its_values():
    with tifffile.TiffWriter("thumbnail.tif") as file:
        file.write(BYTES[0, ::4, ::4], subfiletype=1, subifds=1, metadata=None)
        file.write(STACK[0], metadata=None)
    assert_array_equal(io.read("thumbnail.tif"), STACK[0])
    tifffile.imwrite("signed.tif", STACK, imagej=True, metadata={"cf": 0, "c0": -32768, "c1": 1})
    assert_array_equal(io.read("signed.tif"), STACK.astype(int) - 32768)
    marked = np.tile(np.arange(256, dtype="u2") * 257, (3, 1))
    marked[:, 255] = 65535, 0, 0
    tifffile.imwrite("marked.tif", BYTES[0], colormap=marked)
    assert_array_equal(io.read("marked.tif"), BYTES[0])
    tifffile.imwrite(
        "planes.tif", np.float32(STACK[:3]), photometric="rgb", planarconfig="separate"
    )
    assert_array_equal(io.read("planes.tif"), STACK[:3])
    photo = Image.fromarray(np.moveaxis(BYTES[:3], 0, -1))
    photo.convert("YCbCr").save("ycbcr.tif")
    with pytest.warns(UserWarning, match="YCbCr"):
        assert abs(io.read("ycbcr.tif", channel="blue") - BYTES[2].astype(int)).max() <= 3
    photo.convert("CMYK").save("cmyk.tif")
    with pytest.raises(ValueError, match="colour space"):
        io.read("cmyk.tif", channel="red")


def test_a_detectors_master_file(capsys):
    images, gap = np.array([frame(n * 2e-8) for n in range(4)]), abs(Y - 9) < 1
    with h5py.File("master.h5", "w") as master:
        for n in (1, 2):
            with h5py.File(f"run_data_00000{n}.h5", "w") as file:
                part = np.where(gap, 9999, images[2 * n - 2 : 2 * n]).astype("u2")
                file.create_dataset("entry/data/data", data=part, **hdf5plugin.Bitshuffle())
            master[f"entry/data/data_00000{n}"] = h5py.ExternalLink(
                f"run_data_00000{n}.h5", "entry/data/data"
            )
        master["entry/instrument/detector/pixel_mask"] = np.uint32(gap)
    with io.open("master.h5") as frames:
        assert_array_equal(frames.mask, ~gap)
        assert_array_equal(frames.read(), np.where(gap, 9999, images))
    assert_array_equal(io.read("run_data_*.h5"), io.read("master.h5"))
    np.save("ref.npy", frame())
    assert run(f"fringes master.h5 --reference ref.npy {OPTICS} -o w.npy") == 0
    assert np.nanstd(np.load("w.npy")[3] - 6e-8 * BUMP) < 3e-9
    os.remove("run_data_000002.h5")
    with pytest.raises(ValueError, match=r"run_data_000002\.h5, which is missing"):
        io.read("master.h5")


def test_virtual_sources_and_the_default_signal():
    with h5py.File("source.h5", "w") as file:
        file["data"] = STACK
    layout = h5py.VirtualLayout(STACK.shape, "u2")
    layout[:] = h5py.VirtualSource("source.h5", "data", STACK.shape)
    with h5py.File("a.nxs", "w") as file:
        file.create_virtual_dataset("entry/data/frames", layout)
        file["entry/dark"] = STACK[0]
        file.attrs["default"], file["entry"].attrs["default"] = "entry", "data"
        file["entry/data"].attrs["signal"] = "frames"
    assert_array_equal(io.read("a.nxs"), STACK)
    os.remove("source.h5")
    with pytest.raises(ValueError, match="missing"):
        io.read("a.nxs")
    assert_array_equal(io.read("a.nxs:entry/dark"), STACK[0])


@pytest.mark.parametrize(
    "names",
    [
        ["f2", "f10", "f11"],
        ["z1.25", "z1.5", "z10.0"],
        ["z_-2", "z_-1.5", "z_0"],
        ["r3.1", "r3.2", "r3.10"],
    ],
)
def test_natural_order(names):
    for name, image in zip(names, STACK, strict=False):
        np.save(f"{name}.npy", image)
    assert_array_equal(io.read("."), STACK[:3])


def test_a_shells_order_warns():
    for number in (1, 2, 10):
        np.save(f"f{number}.npy", STACK[0])
    with pytest.warns(UserWarning, match="shell's order"):
        io.read(sorted(os.listdir()))


def test_inputs_that_do_not_belong_together(capsys):
    maps = differences(BUMP, 5)
    for folder, values, lost in zip("xy", maps, (1, 2), strict=True):
        os.mkdir(folder)
        for number in {0, 1, 2, 3} - {lost}:
            np.save(f"{folder}/f{number}.npy", values)
        io.write(f"{folder}.tif", values, unit="nm" if lost == 1 else "m")
    assert (
        run("restore x y --shear 5 -o w.npy") == run("restore x.tif y.tif --shear 5 -o w.npy") == 1
    )
    errors = capsys.readouterr().err
    assert "no partner" in errors
    assert "different units" in errors


def test_points_and_blocks_of_text():
    inside = np.hypot(X, Y) < 30
    points = np.c_[X[inside] * 0.013, Y[inside] * 0.013, BUMP[inside]]
    np.savetxt(
        "points.csv",
        np.random.default_rng(0).permutation(points),
        "%.17g",
        ",",
        header="x,y,z",
        comments="",
    )
    assert_array_equal(
        io.read("points.csv"), np.where(inside, BUMP, np.nan)[inside.any(1)][:, inside.any(0)]
    )
    Path("frames.txt").write_text(
        "\n\n".join("\n".join(" ".join(map(str, r)) for r in f) for f in STACK)
    )
    assert_array_equal(io.read("frames.txt"), STACK)


def write_video(name, codec="ffv1", kind="gray16le", stack=STACK):
    with av.open(name, "w") as file:
        stream = file.add_stream(codec, 10)
        stream.height, stream.width, stream.pix_fmt = *stack.shape[1:], kind
        for image in stack:
            file.mux(stream.encode(av.VideoFrame.from_ndarray(image, kind)))
        file.mux(stream.encode())


def write_edf(name):
    image = fabio.edfimage.EdfImage(STACK[0])
    for other in STACK[1:]:
        image.append_frame(data=other)
    image.write(name)


def write_packed_fits(name):
    fits.writeto("plain.fits", STACK)
    Path(name).write_bytes(gzip.compress(Path("plain.fits").read_bytes()))


def cell():
    cells = np.empty((1, len(STACK)), object)
    for number, image in enumerate(STACK):
        cells[0, number] = image
    return {"frames": cells}


@pytest.mark.parametrize(
    ("name", "write", "expected"),
    [
        ("a.edf", write_edf, STACK),
        ("a.cbf", lambda name: fabio.cbfimage.CbfImage(np.int32(STACK[0])).write(name), STACK[0]),
        ("a.avi", write_video, STACK),
        ("b.avi", lambda name: write_video(name, "rawvideo", "gray", BYTES), BYTES),
        ("a.fits.gz", write_packed_fits, STACK),
        (
            "a.pgm",
            lambda n: Path(n).write_bytes(b"P5 32 24 4095 " + STACK[0].byteswap().tobytes()),
            STACK[0],
        ),
        ("a.mat", lambda name: scipy.io.savemat(name, cell()), STACK),
        (
            "b.mat",
            lambda name: hdf5storage.savemat(name, cell(), store_python_metadata=False),
            STACK,
        ),
    ],
)
def test_more_formats_whole_and_cut_short(name, write, expected):
    write(name)
    assert_array_equal(io.read(name), expected)
    with io.open(name) as frames:
        assert_array_equal([frames[-1], frames[0]], expected.reshape(-1, 24, 32)[[-1, 0]])
    os.truncate(name, os.path.getsize(name) * 2 // 5 - 100)
    with pytest.raises(ValueError, match=name):
        io.read(name)


def test_raw_frames_and_a_crop():
    Path("a.xyz").write_bytes(bytes(16) + STACK.astype(">u2").tobytes())
    assert_array_equal(
        io.read("a.xyz", raw="24x32:>u2:16", crop=(3, 2, 20, 10)), STACK[:, 2:12, 3:23]
    )
    for options, message in [
        ({"raw": "24x32:uint16"}, "whole frames"),
        ({"raw": "24x32"}, "ROWSxCOLUMNS"),
        ({"raw": "24x32:>u2:16", "crop": (30, 0, 5, 5)}, "does not lie"),
    ]:
        with pytest.raises(ValueError, match=message):
            io.read("a.xyz", **options)


def test_a_result_joins_its_container_and_never_erases_it(capsys):
    with h5py.File("run.h5", "w") as file:
        file["data"], file["flat"] = frame(1e-7), frame()
    line = f"fringes run.h5:data --reference run.h5:flat {OPTICS} --crop 4,4,56,50 -o"
    assert run(f"{line} run.h5 --force") == run(f"{line} run.h5:flat --force") == 1
    assert capsys.readouterr().err.count("would be lost") == 2
    assert [run(f"{line} run.h5:results/w{more}") for more in ("", "", " --force")] == [0, 1, 0]
    assert_array_equal(io.read("run.h5:data"), frame(1e-7))
    assert io.read("run.h5:results/w").shape == (50, 56)


def test_an_odd_first_file_fails_alone(capsys):
    os.mkdir("run")
    np.save("ref.npy", frame())
    for number in range(4):
        np.save(f"run/f{number}.npy", frame(1e-7)[: 64 if number else 32])
    assert run(f"fringes --reference ref.npy {OPTICS} run -o w.npy") == 3
    assert "f0.npy" in capsys.readouterr().err
    assert np.isfinite(np.load("w.npy")).any((1, 2)).tolist() == [False, True, True, True]


def test_coefficients_are_named():
    np.save("w.npy", BUMP)
    assert run("zernike w.npy --terms 4 --coefficients c.csv") == 0
    assert Path("c.csv").read_text().splitlines()[1] == "# piston,tilt x,tilt y,defocus"
    assert io.read("c.csv").shape == (1, 4)


def test_columns_by_name_and_uneven_blocks():
    Path("a.csv").write_text(
        "z,y,x\n" + "".join(f"{3 * y + x / 8},{y},{x}\n" for y, x in np.ndindex(3, 4))
    )
    assert_array_equal(io.read("a.csv"), 3 * np.arange(3)[:, None] + np.arange(4) / 8)
    blocks = ["\n".join(" ".join(map(str, row)) for row in f) for f in (*STACK[:2], STACK[2, :9])]
    Path("b.txt").write_text("\n\n".join(blocks))
    with pytest.warns(UserWarning, match="not all equal"):
        assert io.read("b.txt").shape == (57, 32)
