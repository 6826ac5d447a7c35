import numpy as np
import pytest
from hypothesis import Phase, settings

settings.register_profile(
    "seeded", derandomize=True, max_examples=10, deadline=None, database=None, phases=[Phase.explicit, Phase.generate]
)
settings.load_profile("seeded")


@pytest.fixture
def rng():
    return np.random.default_rng(7)


@pytest.fixture(scope="session")
def root(pytestconfig):
    return pytestconfig.rootpath
