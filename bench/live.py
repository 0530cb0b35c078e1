"""The live window's rate, while another process writes 1024 x 1024 frames to a folder.

It needs a screen, such as that of `xvfb-run`. Given a folder, it saves screenshots there.
"""

import itertools
import multiprocessing
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import tifffile
from PIL import ImageGrab

import plates
import unshear
from cameras import Camera, expose
from cases import Array

RATE, SECONDS = 40, 12


def write(folder: Path, frames: list[Array]) -> None:
    start = time.monotonic()
    for number, frame in enumerate(itertools.cycle(frames + frames[::-1])):
        time.sleep(max(0, start + number / RATE - time.monotonic()))
        tifffile.imwrite(folder / f"frame{number}.tif", frame)


def watch(
    name: str, instrument: unshear.GratingSensor | unshear.ShearPlate, frames: list[Array]
) -> None:
    with tempfile.TemporaryDirectory() as folder, unshear.live.View(instrument) as view:
        camera = multiprocessing.Process(target=write, args=(Path(folder), frames))
        camera.start()
        view.run(unshear.live.Folder(folder), SECONDS)
        camera.terminate()
        camera.join()
        for pictures in sys.argv[1:]:
            ImageGrab.grab((0, 0, 1040, 600)).save(Path(pictures) / f"live-{name}.png")
    print(f"{name}: {len(view.history) / SECONDS:.1f} of {RATE} frames a second")


def main() -> None:
    camera, plate = (
        Camera(shape=(1024, 1024)),
        plates.Plate((1024, 1024), 760, shear=160, period=70),
    )

    def beam(coma: float) -> Array:
        return camera.light(
            lambda x, y: (coma * (3 * (x**2 + y**2) / 450**2 - 2) * x + 1e-7 * x * y / 450) / 450,
            lambda x, y: np.hypot(x, y) < 450,
        )

    sensor = unshear.GratingSensor(expose(camera.light()), **camera.optics)
    lights = [beam(coma) for coma in np.linspace(0.5e-7, 2e-7, 4)]
    watch("sensor", sensor, [expose(lights[n // 20], seed=n + 1) for n in range(80)])
    tester = unshear.ShearPlate(wavelength=plates.WAVELENGTH, pixel_size=plates.PIXEL, shear=160)
    frames = [plate.frame(plates.sphere(1 / bend)) for bend in np.linspace(-0.005, 0.015, 10)]
    watch("plate", tester, [frames[n // 8] for n in range(80)])


if __name__ == "__main__":
    main()
