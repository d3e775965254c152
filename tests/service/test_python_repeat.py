"""After noise or a jump, the Python client calls the function once more."""
import warnings
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
from tangentd import Client

pytestmark = pytest.mark.usefixtures("native")


def fit(daemon, name, f, **more):
    """The surrogate, the points of the calls, and the warnings."""
    calls = []

    def counted(x):
        calls.append(x[0])
        return f(x[0], calls)

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        s = Client(daemon.url).fit(name, counted, manifold="sphere(1)", domain=[(0, 1)], tolerance=1e-5, **more)
    return s, calls, " ".join(str(each.message) for each in caught)


def circle(angle):
    return [np.cos(angle), np.sin(angle)]


def noisy(x, calls):
    return circle(x + 0.01 * np.sin(len(calls) ** 2))


@pytest.mark.parametrize("in_a_pool", [False, True])
@pytest.mark.parametrize("f, reproduces", [(noisy, False), (lambda x, calls: circle(x + (x > 0.4)), True)])
def test_a_function_that_does_not_reproduce_is_called_that(daemon, name, f, reproduces, in_a_pool):
    with ThreadPoolExecutor(1) as pool:
        s, calls, warned = fit(daemon, name, f, executor=pool if in_a_pool else None)
    assert len(calls) == s.info["samples"] + 1 == len(set(calls)) + 1
    assert ("does not reproduce" in warned) != reproduces and "could not be repeated" not in warned


def test_the_repeat_can_be_saved(daemon, name):
    s, calls, warned = fit(daemon, name, noisy, repeat=False)
    assert len(calls) == s.info["samples"] and "noise" in warned and "reproduce" not in warned


def test_a_repeat_that_fails_does_not_lose_the_surrogate(daemon, name):
    s, _, warned = fit(daemon, name, lambda x, calls: noisy(x, calls) if calls.count(x) == 1 else 1 / 0)
    assert "could not be repeated: ZeroDivisionError" in warned and np.allclose(s(0.5), circle(0.5), atol=0.05)
