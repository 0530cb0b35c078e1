"""PNG, BMP, JPEG and PGM, through Pillow."""

from contextlib import ExitStack
from io import BytesIO
from pathlib import Path
from typing import Any

import numpy as np

from .._arrays import Array, Shape
from .._base.extras import require
from ._base import KEY, Content, Entry, is_lookup_table, oriented
from ._options import Options

_SIGNATURES = {b"\x89P": "Png", b"BM": "Bmp", b"\xff\xd8": "Jpeg"}
_SIGNATURES |= dict.fromkeys((b"P2", b"P5"), "Ppm")
_COMMENT = f"{KEY} ".encode()
_ORIENTATION = 274
_GREY = {"1": np.bool_, "L": np.uint8, "I": np.uint16, "I;16": np.uint16}


def read(path: Path, stack: ExitStack, options: Options) -> dict[str, Entry]:
    with path.open("rb") as file:
        head = file.read(26)
    if (kind := _SIGNATURES.get(head[:2])) is None:
        raise ValueError("it does not begin as an image does")
    # Image.open would apply Pillow's own limit on the size, which is below ours.
    opener = getattr(require(f"PIL.{kind}ImagePlugin", kind.upper()), f"{kind}ImageFile")
    with opener(path) as image:
        image.verify()
    image = stack.enter_context(opener(path))
    colour, count = image.mode not in _GREY, image.n_frames if kind == "Png" else 1
    if (
        image.mode == "P"
        and not options.channel
        and is_lookup_table(np.reshape(image.getpalette(), (-1, 3)))
    ):
        colour = False
    # Pillow stretches a PGM's values from its own largest to that of their type.
    largest = image.tile[0][3][-1] if kind == "Ppm" and image.tile[0][0] != "raw" else 0
    # Pillow would keep only 8 of the bits.
    deep_colour = kind == "Png" and head[24] == 16 and colour
    dtype = np.dtype(np.uint16 if deep_colour else _GREY.get(image.mode, np.uint8))

    def load(where: Shape) -> Array:
        if deep_colour:
            decode = require("imagecodecs", "16-bit colour PNG").apng_decode
            return np.asarray(decode(path.read_bytes(), index=where[0] if where else 0))
        image.seek(where[0] if where else 0)
        if largest:
            return np.asarray(np.rint(np.asarray(image) * (largest / np.iinfo(dtype.name).max)))
        direct = not colour or image.mode in ("RGB", "RGBA", "LA")
        return np.asarray(image if direct else image.convert("RGBA"))

    shape = (count,) * (count > 1) + image.size[::-1]
    comment, record = image.info.get("comment", b""), image.info.get(KEY)
    if kind == "Jpeg" and comment.startswith(_COMMENT):
        record = comment.removeprefix(_COMMENT).decode()
    tag = image.getexif().get(_ORIENTATION) if "exif" in image.info else None
    return {"": oriented(Entry(shape, dtype, load, record, colour), tag)}


def _frame(content: Content, kind: str, *dtypes: str) -> Array:
    if content.dtype.name not in dtypes:
        raise ValueError(
            f"{kind} holds only {' or '.join(dtypes)}, and would round {content.dtype}; use TIFF"
        )
    return content.single(kind)


def _save(path: Path, frame: Array, kind: str, **options: Any) -> None:
    # Writing to a file itself, Pillow can overlook that the disk is full.
    encoded = BytesIO()
    require("PIL.Image", kind).fromarray(frame).save(encoded, kind, **options)
    path.write_bytes(encoded.getbuffer())


def write_png(path: Path, content: Content) -> None:
    info = require("PIL.PngImagePlugin", "PNG").PngInfo()
    info.add_text(KEY, content.record)
    _save(path, _frame(content, "PNG", "uint8", "uint16"), "PNG", pnginfo=info)


def write_bmp(path: Path, content: Content) -> None:
    _save(path, _frame(content, "BMP", "uint8"), "BMP")


def write_jpeg(path: Path, content: Content) -> None:
    """In the lossless mode, which Pillow reads but cannot write."""
    frame, comment = _frame(content, "JPEG", "uint8"), _COMMENT + content.record.encode()
    if len(comment) > 65533 or max(frame.shape) > 65500:
        raise ValueError("the frame or its settings are too large for JPEG; use TIFF")
    encoded = require("imagecodecs", "writing JPEG").jpeg8_encode(frame, lossless=True)
    segment = b"\xff\xfe" + (len(comment) + 2).to_bytes(2, "big") + comment
    path.write_bytes(bytes(encoded[:2]) + segment + encoded[2:])
