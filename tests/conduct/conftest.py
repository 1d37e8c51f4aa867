import pytest


@pytest.fixture
def usual_settings():
    return {"db": ":memory:"}
