import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "quick",
    derandomize=True,
    deadline=None,
    max_examples=25,
    database=None,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("quick")


@pytest.fixture(autouse=True)
def private_home(tmp_path_factory, monkeypatch):
    """Keeps settings, logs and recovery files out of the user's own folder."""
    monkeypatch.setenv("RBFGUI_HOME", str(tmp_path_factory.mktemp("home")))


@pytest.fixture(scope="session")
def real_file():
    """Finds one of the real data files, or skips the test."""

    def find(name):
        folder = os.environ.get("RBFGUI_DATA")
        if not folder or not (Path(folder) / name).is_file():
            pytest.skip(f"{name} is not ours to ship; set RBFGUI_DATA to a folder that holds it")
        return Path(folder) / name

    return find


def pytest_make_parametrize_id(val):
    """Packed bytes hold the time of packing, and all workers must agree on a test's name."""
    return "bytes" if isinstance(val, bytes) else None
