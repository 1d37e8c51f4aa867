import pytest
import pytest_asyncio

from tests.support.relay_process import BareRelay


@pytest_asyncio.fixture(scope="module", loop_scope="module", params=["", "portable"])
async def relay(request):
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("TSCTSF_PORTABLE_RELAYS", request.param)
        async with BareRelay() as started:
            patch.undo()
            started.portable = bool(request.param)
            yield started
