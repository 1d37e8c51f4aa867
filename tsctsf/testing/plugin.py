"""The pytest plugin. It loads nothing of the simulator until a test asks for the fixture."""

from collections.abc import Generator, Iterator
from typing import TYPE_CHECKING, Any

import pytest

if TYPE_CHECKING:
    from tsctsf.testing.simulator import Simulator

_RUNNING = pytest.StashKey["Simulator"]()
_SHOWN_ENTRIES = 200


def pytest_addoption(parser: pytest.Parser) -> None:
    parser.addini("tsctsf_config", "A configuration file for the tsctsf fixture")


def pytest_configure(config: pytest.Config) -> None:
    config.addinivalue_line("markers", "tsctsf(**settings): settings for the tsctsf fixture")


@pytest.fixture
def tsctsf(request: pytest.FixtureRequest) -> Iterator["Simulator"]:
    """A 5G TSCTSF simulator for this test alone: on a free port, with a manual clock."""
    from tsctsf.documents.merge_patch import merge_patch
    from tsctsf.testing.simulator import Simulator

    settings: dict[str, Any] = {}
    for marker in reversed(list(request.node.iter_markers("tsctsf"))):
        if marker.args:
            raise TypeError("the tsctsf marker takes its settings as keyword arguments")
        settings = merge_patch(settings, marker.kwargs)
    config = request.config
    folder = config.inipath.parent if config.inipath else config.rootpath
    name = config.getini("tsctsf_config")
    with Simulator(folder / name if name else None, **settings) as simulator:
        request.node.stash[_RUNNING] = simulator
        yield simulator
        del request.node.stash[_RUNNING]


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport(
    item: pytest.Item,
) -> Generator[None, pytest.TestReport, pytest.TestReport]:
    report = yield
    if report.failed and _RUNNING in item.stash:
        from tsctsf.client.feed import describe_entry

        try:
            entries = item.stash[_RUNNING].journal()
        except Exception as error:
            # Raised here, it would end the whole run. The test's patches may still be in force.
            report.sections.append(("tsctsf journal", f"(cannot be read: {error})"))
            return report
        lines = [describe_entry(each) for each in entries[-_SHOWN_ENTRIES:]]
        if len(entries) > len(lines):
            lines.insert(0, f"({len(entries) - len(lines)} earlier entries are left out)")
        report.sections.append(("tsctsf journal", "\n".join(lines) or "(no request arrived)"))
    return report
