import gc

import pytest


@pytest.fixture(autouse=True)
def _seldom_collected():
    """Drawing a screen makes many small objects, and each full collection walks every library."""
    usual = gc.get_threshold()
    gc.set_threshold(100_000, *usual[1:])
    yield
    gc.set_threshold(*usual)
