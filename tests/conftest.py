import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=40, database=None)
settings.load_profile("seeded")


def pytest_collectstart(collector):
    # HTML holds ids that change from run to run; its text twin is compared instead.
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("text/html",)


@pytest.fixture(scope="session")
def skip_outside_ci():
    """Skip a test whose need is not met, except in CI, where every test must run."""
    return pytest.fail if os.environ.get("CI") else pytest.skip


@pytest.fixture(scope="session")
def data_folder(skip_outside_ci):
    """The folder of third-party data sets."""
    if not os.environ.get("BARGW_DATA"):
        skip_outside_ci("BARGW_DATA does not name a folder of public data sets")
    return Path(os.environ["BARGW_DATA"])
