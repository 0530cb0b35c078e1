"""Every route of the solver beside the lean integrator. With names as arguments, it times those."""

import sys
from collections.abc import Callable
from functools import partial
from typing import Any, NamedTuple

import numpy as np

import unshear
from cases import Array, grid, inscribed_disc, noisy_frames, rotated
from lean import LeanIntegrator
from timing import peers, race, table


class Route(NamedTuple):
    """`prepared` is the object that `run` calls, if there is one."""

    run: Callable[[], object]
    maps: tuple[Array, ...]
    prepared: Any = None

    def rivals(self) -> dict[str, Callable[[], object]]:
        return {"lean": partial(LeanIntegrator(self.maps[0]), *self.maps), **peers(*self.maps)}


def weights(size: int) -> Array:
    """Those of a Gaussian beam with speckle."""
    light = np.exp(-8 * np.hypot(*grid((size, size))) ** 2 / size**2)
    return np.asarray(light * np.random.default_rng(1).uniform(0.3, 1, light.shape))


def planned(shear: Any, size: int, dtype: type = np.float64, **options: Any) -> Route:
    maps = noisy_frames(size, shear, dtype)
    options = {name: value(size) if callable(value) else value for name, value in options.items()}
    plan = unshear.Plan(maps[0].shape, shear, dtype, **options)
    return Route(partial(plan, *maps, out=np.empty_like(maps[0])), maps, plan)


def _slopes(geometry: str, size: int, disc: bool = False, prepared: bool = False) -> Route:
    (gx, gy), mask = noisy_frames(size, 1), inscribed_disc(size) if disc else None
    if not prepared:
        return Route(partial(unshear.integrate, gx, gy, geometry, mask), (gx, gy))
    made = unshear.Integrator(gx.shape, geometry, mask=mask)
    return Route(partial(made, gx, gy, np.empty_like(gx)), (gx, gy), made)


ROUTES: dict[str, Callable[..., Route]] = {
    "least squares, order 4": partial(planned, 16, smoothness=4),
    '"auto", with its noise filter': partial(planned, 16),
    "in a disc": partial(planned, 16, smoothness=4, mask=inscribed_disc),
    "fractional shear, 15.6": partial(planned, 15.6, smoothness=4),
    "oblique shear, 12.37 at 37°": partial(planned, rotated(12.37, 37), smoothness=4),
    "weights, s = 2": partial(planned, 2, smoothness=4, weights=weights),
    "origin shift, s = 4": partial(planned, 4, method="origin_shift"),
    "origin shift, s = 20": partial(planned, 20, method="origin_shift"),
    "slopes, Southwell, unprepared": partial(_slopes, "southwell"),
    "slopes, Fried, unprepared": partial(_slopes, "fried"),
    "slopes in a disc, unprepared": partial(_slopes, "southwell", disc=True),
    "slopes in a disc, prepared": partial(_slopes, "southwell", disc=True, prepared=True),
}


def _growth(name: str) -> tuple[object, ...]:
    cells: list[float] = []
    for size in (1024, 4096):
        route = ROUTES[name](size)
        route.run()
        ms = race({"ours": route.run, "floor": peers(*route.maps)["floor"]}, rounds=3)
        held = route.prepared.nbytes / size**2 if route.prepared else np.nan
        cells += [1e6 * ms["ours"] / size**2, 1e6 * ms["floor"] / size**2, held]
        del route
    small, floor, held, large, large_floor, large_held = cells
    memory = ("" if np.isnan(value) else value for value in (held, large_held))
    return name, small, large, large / small, large_floor / floor, *memory


def scaling() -> None:
    table(
        "From 1024² to 4096²",
        [
            "Route",
            "ns a pixel, 1024²",
            "4096²",
            "Growth",
            "That of the floor",
            "Bytes held a pixel, 1024²",
            "4096²",
        ],
        map(_growth, ROUTES),
    )


def _row(name: str) -> tuple[object, ...]:
    route = ROUTES[name](1024)
    ms = race({"ours": route.run, **route.rivals()}, rounds=3)
    return name, ms["ours"], ms["lean"] / ms["ours"], ms["mbipy"] / ms["ours"]


if __name__ == "__main__":
    names = [name for name in ROUTES if any(word in name for word in sys.argv[1:] or [""])]
    table("Routes (1024², float64)", ["Route", "ms", "× lean", "× mbipy"], map(_row, names))
