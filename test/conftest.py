"""Fixtures for every folder of tests."""

import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
settings.register_profile("repeatable", derandomize=True, deadline=None, database=None)
settings.load_profile("repeatable")


@pytest.fixture(scope="session")
def repository():
    return Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def shared(repository):
    """Recordings, bags and the scoring tool, which are kept beside the repository."""
    folder = repository.parent / "shared"
    if not (folder / "recordings").is_dir():
        pytest.skip(f"{folder} is absent")
    return folder
