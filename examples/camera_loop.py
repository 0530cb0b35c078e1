"""A real-time loop: prepare once, and then restore each frame into the same memory."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

import unshear

SHAPE, SHEAR = (256, 256), 8


def camera(frames: int) -> Iterator[tuple[NDArray[np.float32], ...]]:
    """Stands for the instrument. It sees a bump that drifts to the right."""
    y, x = np.indices(SHAPE)
    for frame in range(frames):
        bump = np.exp(-((x - 100 - frame) ** 2 + (y - 128) ** 2) / 900)
        yield unshear.differences(bump.astype(np.float32), SHEAR)


def main() -> None:
    plan = unshear.Plan(SHAPE, SHEAR, np.float32, smoothness=4)
    print(f"real-time: {'yes' if plan.realtime else 'no'}, {plan.nbytes} bytes")
    phi = np.empty(SHAPE, np.float32)
    for frame, (fx, fy) in enumerate(camera(20)):
        plan(fx, fy, out=phi)
        print(f"frame {frame}: peak at x = {phi.argmax() % SHAPE[1]}")


if __name__ == "__main__":
    main()
