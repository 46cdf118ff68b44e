"""Fixtures that several files of system tests share."""

import pytest

from broker import Broker


@pytest.fixture(name="broker")
def broker_fixture(tmp_path):
    with Broker(tmp_path) as broker:
        yield broker
