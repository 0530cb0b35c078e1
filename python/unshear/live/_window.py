"""The live window, on a canvas of Tk. Matplotlib would take longer to draw than a frame lasts."""

import math
import time
import tkinter
from collections.abc import Callable, Mapping, Sequence
from tkinter import font
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array
from .._base.files import plain
from .._base.units import prefixed
from ._readings import SPAN, Reading

# The seconds for which a scale must be too wide before it shrinks.
_PATIENCE = 2.0
_BLUE, _RED, _ORANGE, _GREY = "#2166ac", "#b2182b", "#b35806", "#707070"
# From below zero to above it, and last the colour of a missing pixel.
_STOPS = np.array([(10, 45, 100), (70, 145, 195), (247, 247, 247), (215, 95, 75), (105, 0, 30)])
_SIGNED = np.column_stack([np.interp(np.linspace(0, 4, 255), range(5), part) for part in _STOPS.T])
_SIGNED = np.vstack([_SIGNED, [190] * 3]).astype(np.uint8)
_RAMP = np.linspace(1, -1, 255)[:, None]
_GREYS = np.repeat(np.arange(256, dtype=np.uint8)[:, None], 3, 1)


class _Scale:
    """A limit of 1, 2 or 5 times a power of ten, which does not follow every frame."""

    def __init__(self) -> None:
        self.limit, self._filled = 0.0, 0.0

    def fit(self, size: float) -> float:
        now = time.monotonic()
        size = size if 0 < size < math.inf else 1e-12
        if size > self.limit / 3:
            self._filled = now
        if size > self.limit or now - self._filled > _PATIENCE:
            decade = 10.0 ** math.floor(math.log10(1.1 * size))
            self.limit = next(n * decade for n in (1, 2, 5, 10) if n * decade >= 1.1 * size)
            self._filled = now
        return self.limit


class _Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def at(self, across: Any, down: Any) -> tuple[Any, Any]:
        """Both run from 0 to 1."""
        return self.left + across * self.width, self.top + down * self.height


class Window:
    """It raises OSError if there is no screen."""

    def __init__(self, keys: str, pressed: Callable[[str], None]) -> None:
        try:
            self._root = root = tkinter.Tk(className="unshear")
        except tkinter.TclError as error:
            raise OSError(f"there is no screen ({error})") from None
        root.title("unshear live")
        root.minsize(800, 480)
        root.bind("<Key>", lambda event: pressed(event.keysym.lower()))
        root.protocol("WM_DELETE_WINDOW", lambda: pressed("q"))
        self._canvas = tkinter.Canvas(
            root, width=1040, height=600, bg="white", highlightthickness=0
        )
        self._canvas.pack(fill="both", expand=True)
        self._family = font.nametofont("TkDefaultFont", root).actual("family")
        self._keys = keys
        self._scales = {name: _Scale() for name in ("map", "terms", "past")}
        self._photos = {name: tkinter.PhotoImage(master=root) for name in ("map", "colours")}
        # Each item by its name, as it was drawn last. Tk repaints only what is changed.
        self._items: dict[object, tuple[int, object]] = {}
        self._drawn: set[object] = set()
        self._pictured: dict[str, object] = {}
        root.update()

    def listen(self) -> None:
        self._root.update()

    def close(self) -> None:
        self._photos.clear()
        self._root.destroy()

    def draw(
        self,
        reading: Reading | None,
        history: Sequence[Mapping[str, float]],
        status: str,
        doubt: str,
    ) -> None:
        width, height = self._canvas.winfo_width(), self._canvas.winfo_height()
        self._drawn.clear()
        side = min(0.45 * width, height - 135)
        headline = reading.headline if reading else "no reading"
        self._text("headline", 14, 12, headline, "nw", 26, fill="black" if reading else _ORANGE)
        self._text(
            "doubt", 14, height - 72, plain(doubt)[:330], "nw", fill=_ORANGE, width=width - 28
        )
        self._text("status", 14, height - 8, plain(status), "sw")
        self._text("keys", width - 14, height - 8, self._keys, "se", fill=_GREY)
        if reading:
            self._map(reading, _Box(14, 56, side, side))
            self._terms(reading.terms, _Box(side + 290, 76, width - side - 320, 0.6 * side - 30))
        if history:
            self._history(
                history, _Box(side + 170, 96 + 0.6 * side, width - side - 200, 0.4 * side - 60)
            )
        for name in self._items.keys() - self._drawn:
            self._canvas.delete(self._items.pop(name)[0])
        self._root.update()

    def _item(self, name: object, kind: str, *place: float, **options: Any) -> None:
        self._drawn.add(name)
        number, before = self._items.get(name) or (0, None)
        wanted = [round(value) for value in place], options
        if not number:
            number = getattr(self._canvas, f"create_{kind}")(*wanted[0], **options)
        elif wanted != before:
            self._canvas.coords(number, *wanted[0])
            self._canvas.itemconfigure(number, **options)
        self._items[name] = number, wanted

    def _text(
        self, name: object, x: float, y: float, text: str, anchor: str, size: int = 13, **more: Any
    ) -> None:
        self._item(name, "text", x, y, text=text, anchor=anchor, font=(self._family, -size), **more)

    def _picture(
        self, name: str, source: Array, limit: float, box: _Box, signed: bool = True
    ) -> None:
        self._item(name, "image", box.left, box.top, image=self._photos[name], anchor="nw")
        before: Any = self._pictured.get(name, (None, None))
        if before[0] is source and before[1] == (box, limit):
            return
        self._pictured[name] = source, (box, limit)
        shades, colours = (
            (source / (2 * limit) + 0.5, _SIGNED) if signed else (source / limit, _GREYS)
        )
        codes = np.fmin(np.clip(shades, 0, 1) * 254.99, 255).astype(np.uint8)
        size = max(int(box.height), 1), max(int(box.width), 1)
        down, across = (np.arange(n) * old // n for n, old in zip(size, codes.shape, strict=True))
        pixels = colours.take(codes.take(across, 1), 0).take(down, 0)
        data = b"P6 %d %d 255\n" % size[::-1] + pixels.tobytes()
        self._photos[name].configure(data=data, format="ppm", height=size[0], width=size[1])

    def _map(self, reading: Reading, box: _Box) -> None:
        values = reading.shown
        rows, cols = np.array(values.shape) / max(values.shape)
        inner = box._replace(width=box.width * cols, height=box.height * rows)
        # A few wild pixels must not set the scale.
        sample = abs(values.ravel()[::7])
        high = float(np.percentile(np.nan_to_num(sample), 99.8))
        if reading.wavefront is None:
            return self._picture("map", values, high or 1, inner, signed=False)
        limit = self._scales["map"].fit(high)
        self._picture("map", values, limit, inner)
        bar = _Box(box.left + box.width + 10, box.top, 14, box.height)
        self._picture("colours", _RAMP, 1, bar)
        unit, size = prefixed("m", limit)
        for n in range(5):
            label = f"{limit / size * (1 - n / 2):g}" + f" {unit}" * (n == 0)
            self._text(("colours", n), *bar.at(1.4, 0.015 + 0.97 * n / 4), label, "w")

    def _terms(self, terms: Mapping[str, float], box: _Box) -> None:
        values = np.nan_to_num(list(terms.values()))
        limit = self._scales["terms"].fit(abs(values).max(initial=0))
        unit, size = prefixed("m", limit)
        self._text("terms", *box.at(0.5, -0.01), f"terms ({unit} rms)", "s")
        self._grid("terms", box, [f"{limit / size * n / 2:g}" for n in range(-2, 3)], [])
        pitch = 1 / max(len(values), 1)
        for row, (name, value) in enumerate(zip(terms, values, strict=True)):
            corners = (
                *box.at(0.5, (row + 0.15) * pitch),
                *box.at(0.5 + value / limit / 2, (row + 0.85) * pitch),
            )
            self._item(
                ("bar", row), "rectangle", *corners, fill=_BLUE if value < 0 else _RED, width=0
            )
            letters = max(min(12, int(0.9 * pitch * box.height)), 5)
            self._text(
                ("name", row), box.left - 6, box.at(0, (row + 0.5) * pitch)[1], name, "e", letters
            )

    def _history(self, history: Sequence[Mapping[str, float]], box: _Box) -> None:
        plate = "waves" in history[-1]
        rows = [(row["seconds"], row["waves" if plate else "rms"]) for row in history]
        seconds, values = np.nan_to_num(rows * (1 if rows[1:] else 2)).T
        limit = self._scales["past"].fit(abs(values).max())
        unit, size = ("waves", 1.0) if plate else prefixed("m", limit)
        low = -limit if plate else 0.0
        self._text("past", *box.at(0.5, -0.02), f"{'defocus' if plate else 'rms'} ({unit})", "s")
        times = [f"{SPAN * (n / 3 - 1):.0f} s" for n in range(4)]
        self._grid(
            "past", box, times, [f"{level / size:g}" for level in np.linspace(limit, low, 3)]
        )
        line = box.at(1 + (seconds - seconds[-1]) / SPAN, (limit - values) / (limit - low))
        self._item("line", "line", *np.transpose(line).ravel().tolist(), fill=_RED, width=2)

    def _grid(self, name: str, box: _Box, below: Sequence[str], beside: Sequence[str]) -> None:
        for n, label in enumerate(below):
            (x, top), bottom = box.at(n / (len(below) - 1), 0), box.top + box.height
            self._item((name, "down", n), "line", x, top, x, bottom, fill="#d8d8d8")
            self._text((name, "below", n), x, bottom + 3, label, "n", 12)
        for n, label in enumerate(beside):
            left, y = box.at(0, n / (len(beside) - 1))
            self._item((name, "across", n), "line", left, y, left + box.width, y, fill="#d8d8d8")
            self._text((name, "beside", n), left - 6, y, label, "e", 12)
