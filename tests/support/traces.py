"""Reading traces that a test writes, and finding public ones, which this project does not hold."""

import os
from pathlib import Path

import pytest

from tsctsf.base.errors import UserError
from tsctsf.traces.reading import read_trace

BESIDE_THE_CHECKOUT = Path(__file__).parents[3] / "shared" / "traces"
MEASURED = Path(os.environ.get("TSCTSF_TRACES_DIR") or BESIDE_THE_CHECKOUT)
# What iperf3, irtt and ping wrote on loopback.
MADE = Path(__file__).parents[1] / "traces" / "files"


def measured(name):
    if not (MEASURED / name).is_file():
        pytest.skip("no public traces: set TSCTSF_TRACES_DIR to a folder with them")
    return MEASURED / name


def read(folder, content, name="trace.csv", where=None, **columns):
    path = folder / name
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_trace(path, columns, where)


def refusal(folder, content, **options):
    with pytest.raises(UserError) as error:
        read(folder, content, **options)
    return str(error.value)


def samples(trace):
    return [(sample.at / 1e9, sample.conditions) for sample in trace]


def seconds(trace):
    return [at / 1e9 for at in trace.times]
