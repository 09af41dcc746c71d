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


@pytest.fixture
def saved(tmp_path):
    """Save text or bytes in a scratch folder. In text, " / " separates lines."""

    def save(content, name="cells.csv", encoding="utf-8"):
        if isinstance(content, str):
            content = content.replace(" / ", "\n").encode(encoding)
        path = tmp_path / name
        path.parent.mkdir(exist_ok=True)
        path.write_bytes(content)
        return path

    return save


@pytest.fixture
def command(capsys):
    """Run the bargw command; return its status, standard output and standard error."""
    from bargw.cli import main

    return lambda *words: (main(list(map(str, words))), *capsys.readouterr())
