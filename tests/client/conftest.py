"""The picture that these tests' server has, and its URL."""

import os

import pytest

from tests.support.links import clouds


@pytest.fixture(autouse=True)
def _no_waiting_for_the_disk(monkeypatch):
    """The sweeps close thousands of journals."""
    monkeypatch.setattr(os, "fsync", lambda descriptor: None)


@pytest.fixture(scope="session")
def sky():
    return clouds(160, 200)


@pytest.fixture
def url(server):
    return f"{server.url}/images/sky"
