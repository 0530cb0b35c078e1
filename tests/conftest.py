import pytest
from hypothesis import settings

import cases
from unshear import _core

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.register_profile("fuzz", deadline=None, max_examples=3000, database=None)
settings.load_profile("seeded")


@pytest.fixture
def data():
    if not cases.DATA.is_dir():
        pytest.skip("the folder ../shared/data is absent")
    return cases.DATA


@pytest.fixture
def measured(data):
    return cases.measured


@pytest.fixture(params=["least_squares", "origin_shift", "average"])
def method(request):
    """Those that take any wavefront."""
    return request.param


@pytest.fixture
def use_level():
    before = _core.simd_level()
    yield _core.set_simd_level
    _core.set_simd_level(before)
