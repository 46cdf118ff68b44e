"""Fixtures that several files of system tests share."""

import pytest

from broker import Broker


@pytest.fixture(name="broker")
def broker_fixture(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker


@pytest.fixture(name="file")
def file_fixture(tmp_path):
    """Writes lines to a file, and returns its path."""
    def write(*lines, name="s.csv"):
        (tmp_path / name).write_text("\n".join(lines) + "\n")
        return tmp_path / name
    return write
