import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

# Apart from the user's own cache, and kept between runs.
os.environ["SOFFIT_CACHE_DIR"] = str(Path(__file__).parents[1] / ".cache")
os.environ["MPLBACKEND"] = "agg"

# Compiling is most of the suite's time, and its problems are too small to repay optimisation.
os.environ["XLA_FLAGS"] = "--xla_backend_optimization_level=0"

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=20, suppress_health_check=list(HealthCheck)
)
settings.register_profile("thorough", settings.get_profile("seeded"), max_examples=3000)
settings.load_profile(os.environ.get("HYPOTHESIS_PROFILE", "seeded"))


@pytest.fixture(autouse=True, scope="module")
def release_compiled_code():
    """Thousands of kernels would otherwise pile up in one worker."""
    yield
    import jax

    jax.clear_caches()
