import signal
import sys
import urllib.request

import pytest

SERVER = """
import http.server, os, sys
class Echo(http.server.BaseHTTPRequestHandler):
    def do_GET(self):
        self.send_response(200); self.end_headers()
        self.wfile.write(f"{os.environ['TSCTSF_URL']} {os.environ['NEF']}".encode())
http.server.HTTPServer(("127.0.0.1", int(sys.argv[1])), Echo).serve_forever()
"""


def test_an_af_is_started_on_a_free_port_awaited_and_stopped(tsctsf):
    command = [sys.executable, "-Sc", SERVER, "{port}"]
    with tsctsf.run_af(command, env={"NEF": "{url}/nef"}) as af:
        assert urllib.request.urlopen(af.url).read().decode() == f"{tsctsf.url} {tsctsf.url}/nef"
    assert af.process.returncode == -signal.SIGTERM


@pytest.mark.parametrize(
    ("script", "error", "words"),
    [("exit 3", RuntimeError, "ended with the status 3"), ("sleep 60", TimeoutError, "not listen")],
)
def test_an_af_that_never_listens_says_why(tsctsf, script, error, words):
    timeout = 0.05 if error is TimeoutError else 30
    command = ["sh", "-c", script, "{port}"]
    with pytest.raises(error, match=words), tsctsf.run_af(command, timeout=timeout):
        pass
