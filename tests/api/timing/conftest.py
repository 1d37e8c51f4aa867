import pytest

from tests.support import timing as t
from tests.support.sim import UE


@pytest.fixture
def usual_settings():
    groups = [t.INTERNAL_GROUP, t.EXTERNAL_GROUP]
    return {
        "cells": {"hall": {"tac": "0000A1"}, "yard": {"tac": "0000B2"}},
        "network": {"cell": "hall"},
        "ues": {
            UE: {"supi": t.SUPI, "gpsi": t.GPSI, "groups": groups},
            t.OTHER_UE: {"supi": t.OTHER_SUPI, "gpsi": t.OTHER_GPSI, "groups": groups},
        },
    }


@pytest.fixture
def time(sim):
    return t.TimeAf(sim)
