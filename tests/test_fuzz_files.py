"""Whatever a file or an option holds, it is read or refused in words. `make fuzz` tries more."""

import json
import math
import warnings
from argparse import ArgumentTypeError
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from unshear import io
from unshear._lab import values as _values
from unshear.cli import main

STORED = Path(__file__).parent / "stored"
CELLS = [
    *["1", "-2", "0", "3.5", "4,25", "1e3", "1D-2", "1.234", "1,234.5", "1 000", "nan", "inf"],
    *["", " ", "x", "#N/A", "1.#IND", '"', '"7"', "sep=;", "#", "%", "−1", "٣", "²", "1e999"],
]
TEXTS = st.builds(
    lambda rows, delimiter, end: end.join(delimiter.join(row) for row in rows),
    st.lists(st.lists(st.sampled_from(CELLS) | st.text(max_size=3), max_size=5), max_size=6),
    st.sampled_from([",", ";", "\t", " ", "|", ", "]),
    st.sampled_from(["\n", "\r\n", "\r"]),
)
JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(max_size=3),
    lambda inner: st.lists(inner, max_size=2) | st.dictionaries(st.text(max_size=2), inner),
    max_leaves=3,
)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return tmp_path_factory.mktemp("fuzz")


def read_or_refuse(path, **options):
    """Returns the refusal's cause, if a library or a parser raised one."""
    try:
        with warnings.catch_warnings(action="ignore"), io.open(path, **options) as frames:
            assert frames[0].shape == frames.shape[-2:]
            unit, size = frames.metadata.unit, frames.metadata.pixel_size
    except (ValueError, MemoryError) as error:
        refusal = error
    else:
        assert unit is None or isinstance(unit, str)
        assert size is None or 0 < size < math.inf
        return None
    assert path.name in str(refusal)
    return refusal.__cause__


@given(
    TEXTS,
    st.sampled_from(["utf-8", "utf-16", "utf-16-be", "cp1252"]),
    st.fixed_dictionaries(
        {},
        optional={
            "delimiter": st.sampled_from(',;\t "'),
            "decimal": st.sampled_from(".,"),
            "skip_rows": st.integers(0, 7),
            "skip_columns": st.integers(0, 6),
            "empty": st.sampled_from(["missing", "padding"]),
        },
    ),
)
def test_text(folder, text, encoding, options):
    path = folder / "matrix.txt"
    path.write_bytes(text.encode(encoding, "replace"))
    assert isinstance(read_or_refuse(path, **options), ValueError | None)


@pytest.mark.parametrize("suffix", ["csv", "fits", "npz", "png", "tif"])
@given(st.lists(st.tuples(st.floats(0, 1), st.integers(0, 2), st.binary(max_size=3)), max_size=4))
def test_mutated_files(folder, suffix, edits):
    data = bytearray((STORED / f"result.1.{suffix}").read_bytes())
    for place, removed, inserted in edits:
        start = int(place**2 * len(data))  # Headers come first.
        data[start : start + removed] = inserted
    path = folder / f"mutated.{suffix}"
    path.write_bytes(data)
    assert not isinstance(read_or_refuse(path), AssertionError)


@given(
    st.lists(st.sampled_from([-1, 0, 1, 2, 3, 2**31, 2**64]), max_size=4),
    st.sampled_from(["<f8", ">i2", "|b1", "|O", "|V0", "<U0", "<c8", "<M8", "(2,)<f4"]),
    st.booleans(),
)
def test_npy_headers(folder, shape, descr, fortran):
    path = folder / "header.npy"
    with path.open("wb") as file:
        header = {"descr": descr, "fortran_order": fortran, "shape": tuple(shape)}
        np.lib.format.write_array_header_1_0(file, header)
        file.write(bytes(200))
    assert isinstance(read_or_refuse(path), ValueError | None)


@given(st.dictionaries(st.sampled_from(["format", "unit", "pixel_size", "settings"]), JSON))
def test_metadata(folder, changes):
    record = {"format": 1, "shape": [1, 2], "unit": "m", "pixel_size": 1e-6, "settings": {}}
    path = folder / "record.csv"
    path.write_text(f"# unshear {json.dumps(record | changes)}\n1,2\n")
    assert isinstance(read_or_refuse(path), ValueError | None)
    assert main(["info", str(path)]) in (0, 1)


@given(
    st.lists(
        st.sampled_from([*CELLS, "nm", "keV", "px", "deg", "µm", ",", "1e-320", "9" * 5000]),
        max_size=4,
    ).map("".join)
)
def test_option_values(text):
    positive = [_values.length, _values.wavelength, _values.count]
    others = [_values.angle, partial(_values.numbers, 2), lambda t: _values.Shear.parse(t)[0]]
    for parse in positive + others:
        try:
            value = parse(text)
        except ArgumentTypeError:
            continue
        assert 0 < value < math.inf if parse in positive else np.isfinite(value).all()
