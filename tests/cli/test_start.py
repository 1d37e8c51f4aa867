import subprocess
import sys

PROGRAM = """
import sys
from tsctsf.cli.start import lean_start

with lean_start():
    import tsctsf.cli.serve
print([name for name in sys.modules if name.split(".")[0] in ("rich", "jwt")])
import rich.console
"""


def test_serving_loads_no_slow_library_that_it_does_not_use():
    result = subprocess.run([sys.executable, "-c", PROGRAM], capture_output=True, text=True)
    assert (result.stdout, result.stderr) == ("[]\n", "")
