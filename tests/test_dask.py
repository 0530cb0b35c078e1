"""Dask arrays go in and come out lazy."""

import dask.array as da
import numpy as np
import pytest
from distributed import Client, LocalCluster
from numpy.testing import assert_allclose, assert_array_equal

import cases
import unshear
from unshear import Plan, restore, simulate
from unshear.samples import four_gaussians

TRUTH, MAPS = cases.sample(four_gaussians, 4, 4, (40, 50))
STACK = [np.float32(f * np.arange(1, 13)[:, None, None]) for f in MAPS]


def never_computed(array):
    def fail(chunk):
        raise AssertionError("a chunk was computed")

    return da.from_array(array, (2, -1, -1)).map_blocks(fail, meta=array[:0, :0, :0])


def test_nothing_is_computed_at_first():
    maps = [never_computed(f) for f in STACK]
    for lazy in (restore(*maps, shear=4), Plan(TRUTH.shape, 4, np.float32)(*maps)):
        assert (lazy.chunks, lazy.dtype) == (maps[0].chunks, np.float32)
    with pytest.raises(ValueError, match="as long as the line"):
        restore(*maps, shear=45)
    with pytest.raises(ValueError, match="has shape"):
        Plan((9, 9), 4)(*maps)


@pytest.mark.parametrize("chunks", [(5, -1, -1), (3, 17, 20)])
def test_any_chunks_with_cut_maps_and_gaps(chunks):
    fx, fy = STACK[0][..., :-4].copy(), STACK[1][:, :-4]
    fx[7, 10, 10] = np.nan
    lazy = restore(da.from_array(fx, chunks), fy, shear=4, smoothness=4)
    assert_array_equal(lazy.compute(), restore(fx, fy, shear=4, smoothness=4))


def test_one_frame_and_masks_for_each_frame():
    assert_array_equal(
        restore(*map(da.from_array, MAPS), shear=4).compute(), restore(*MAPS, shear=4)
    )
    mask = np.random.default_rng(0).random(STACK[0].shape) > 0.01
    phi = restore(*map(da.from_array, STACK), shear=4, mask=mask)
    assert_array_equal(phi, restore(*STACK, shear=4, mask=mask))


def test_sensor():
    optics = {"wavelength": 550e-9, "shear": 4.66}
    frames = np.array([simulate.grating_frame(n * 1e-8 * TRUTH, **optics) for n in range(5)])
    sensor = unshear.GratingSensor(frames[0], downsample=2, **optics)
    assert_allclose(
        sensor(da.from_array(frames, (2, -1, -1))).compute(), sensor(frames), atol=1e-18
    )


def test_each_worker_of_a_cluster_makes_one_plan():
    def count_plans():
        made, prepare = [], unshear.Plan._prepare
        unshear.Plan._prepare = lambda *a, **k: made.append(prepare(*a, **k))
        unshear.made = made

    plan = Plan(TRUTH.shape, 4, np.float32, smoothness=4)
    maps = [da.from_array(f, (1, -1, -1)) for f in STACK]
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard_address": "127.0.0.1:0"},
    }
    with (
        LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        Client(cluster) as client,
    ):
        for lazy in (plan(*maps), restore(*maps, shear=4, smoothness=4)):
            client.run(count_plans)
            assert_array_equal(lazy.compute(), plan(*STACK))
            made = client.run(lambda: len(unshear.made))
            assert max(made.values()) == 1
