"""Runs the tutorials, and keeps the pictures that they draw. `make examples` calls it."""

import contextlib
import re
import shutil
import tempfile
from pathlib import Path

from PIL import Image

DOCS = Path(__file__).resolve().parent


def main() -> None:
    for page in sorted(DOCS.glob("tutorials/*.md")):
        with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
            exec(
                "".join(re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.DOTALL)), {}
            )
            for picture in Path().glob("*.png"):
                shutil.copy(picture, DOCS / "images")
    for picture in DOCS.glob("images/*.png"):
        if picture.stat().st_size > 200_000:  # Noise compresses badly in full colour.
            Image.open(picture).convert("RGB").quantize(method=Image.Quantize.FASTOCTREE).save(
                picture, optimize=True
            )


if __name__ == "__main__":
    main()
