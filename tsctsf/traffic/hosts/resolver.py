"""Points a command's look-ups of names at the simulator's DNS server, and at no other.

The files that say where to look are replaced in the command's own mount namespace. Their
replacements are in memory, so the machine's stay as they are, and nothing is left behind.
"""

import contextlib
import re
from pathlib import Path

from tsctsf.network.addresses import is_ipv6
from tsctsf.traffic.hosts import namespace
from tsctsf.traffic.hosts.addresses import DNS_SERVERS

_RESOLV_CONF, _NSSWITCH_CONF = Path("/etc/resolv.conf"), Path("/etc/nsswitch.conf")
# The C library asks this cache first, and that asks the machine's DNS servers.
_NSCD = Path("/var/run/nscd")
_HOSTS_LINE = re.compile(rb"^[ \t]*hosts[ \t]*:.*$", re.MULTILINE)


def use_simulators_dns(address: str) -> None:
    """Raises OSError."""
    server = DNS_SERVERS[6 if is_ipv6(address) else 4]
    contents = {_RESOLV_CONF: f"nameserver {server}\noptions timeout:1\n".encode()}
    with contextlib.suppress(FileNotFoundError):  # musl has no such file.
        original = _NSSWITCH_CONF.read_bytes()
        # Other sources, such as `resolve` and `mdns`, would ask a daemon of the machine.
        line = b"hosts: dns files" + (b" myhostname" if b"myhostname" in original else b"")
        contents[_NSSWITCH_CONF] = _HOSTS_LINE.sub(b"", original) + b"\n" + line + b"\n"
    namespace.replace_files(contents)
    if _NSCD.is_dir():
        namespace.hide_folder(_NSCD)
