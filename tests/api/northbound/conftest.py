import pytest

from tests.support.northbound import EES, NEF, PARAMETERS


@pytest.fixture(params=[NEF, EES, PARAMETERS], ids=lambda api: api.name)
def api(request):
    return request.param
