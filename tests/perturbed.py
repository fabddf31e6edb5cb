"""A pytest plugin that rounds the failures as another processor might.

``pytest -p tests.perturbed --perturb SEED`` moves what every model of an ideal code or of a user
returns by a few units in the last place. As on a real processor, the same value always moves in
the same way, and 0 and 1 are exact. A test that fails under some seed rests on rounding noise.
"""

import functools

import numpy as np
import pytest


def pytest_addoption(parser):
    parser.addoption("--perturb", type=int, required=True, metavar="SEED")


def perturbed(values, key):
    """The values, each moved by −4 to 3 units in the last place. The odd ``key`` says which."""
    values = np.array(values, float)
    bits = values.view(np.int64)
    bits += (bits * key >> 61) * (np.isfinite(values) & (np.abs(values) > 1e-300) & (values != 1))
    return np.where(np.abs(values - 1) < 1e-15, np.minimum(values, 1), values)


@pytest.fixture(scope="session", autouse=True)
def perturbed_models(pytestconfig):
    # NumPy's linear algebra must not load before conftest.py has limited its threads.
    from harq.failure import averaged, exact, function, lattice, samples
    from harq.numerics.law import Law

    key = np.random.default_rng(pytestconfig.getoption("perturb")).integers(2**62) * 2 + 1
    changes = {
        "__call__": lambda found: tuple(perturbed(part, key) for part in found),
        "together": lambda found: tuple(perturbed(part, key) for part in found),
        "single": lambda found: perturbed(found, key),
        "resolve": lambda found: found._replace(failure=perturbed(found.failure, key)),
    }

    def wrapped(method, change):
        return functools.wraps(method)(lambda *args, **named: change(method(*args, **named)))

    models = exact.ExactModel, averaged.Averaged, lattice.LatticeModel, samples.SamplesModel
    with pytest.MonkeyPatch.context() as patch:
        for model in (*models, function.FunctionModel):
            for name in changes.keys() & vars(model).keys():
                patch.setattr(model, name, wrapped(vars(model)[name], changes[name]))
        tabulate = Law.__init__  # policies are designed from these tables
        patch.setattr(Law, "__init__", lambda law, x, cdf: tabulate(law, x, perturbed(cdf, key)))
        yield
