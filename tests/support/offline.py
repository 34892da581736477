"""Run commands in a network namespace that has only loopback, and see what they try to reach.

A resolver of our own gets every look-up. The kernel counts every connection, datagram and address
without a route. Neither cares whether Python or native code asked.
"""

import json
import os
import shutil
import socket
import struct
import subprocess
import sys
import threading
from contextlib import suppress
from pathlib import Path

from tests.support.recordings import ROOT

_UNSHARE = ["unshare", "--map-root-user", "--net", "--mount"]  # its mounts are private
_COUNTERS = {
    "connections": ["TcpActiveOpens"],
    "datagrams": ["UdpOutDatagrams", "Udp6OutDatagrams"],
    "unroutable": ["IpOutNoRoutes", "Ip6OutNoRoutes"],
}
_MOUNTS = "/proc/self/ns/mnt"
_SET_FLAGS, _IS_UP = 0x8914, 1  # SIOCSIFFLAGS, IFF_UP


def why_no_namespace():
    if shutil.which("unshare") is None:
        return "Network namespaces need Linux, with util-linux's unshare."
    done = subprocess.run([*_UNSHARE, "true"], capture_output=True, text=True)
    return f"This user may make no network namespace: {done.stderr}" if done.returncode else ""


def watch_network(commands, folder, environment=None):
    """Each command is Python's arguments. Returns the names looked up, and the counters above 0."""
    (folder / "commands.json").write_text(json.dumps([list(map(str, each)) for each in commands]))
    line = [*_UNSHARE, sys.executable, "-m", __name__, folder, os.readlink(_MOUNTS)]
    done = subprocess.run(line, cwd=ROOT, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return json.loads((folder / "seen.json").read_text())


def _raise_loopback():
    import fcntl

    with socket.socket() as handle:
        fcntl.ioctl(handle, _SET_FLAGS, struct.pack("16sH22x", b"lo", _IS_UP))


def _send_look_ups_to_loopback(folder):
    texts = {"resolv.conf": "nameserver 127.0.0.1\n", "nsswitch.conf": "hosts: files dns\n"}
    for name, text in texts.items():
        (folder / name).write_text(text)
        subprocess.run(["mount", "--bind", folder / name, f"/etc/{name}"], check=True)
    if os.path.isdir("/run/nscd"):  # a cache of names, whose socket leads out of the namespace
        subprocess.run(["mount", "-t", "tmpfs", "none", "/run/nscd"], check=True)


def _resolve_nothing(resolver, names):
    while True:
        query, sender = resolver.recvfrom(4096)
        labels, at = [], 12
        while length := query[at]:
            labels.append(query[at + 1 : at + 1 + length].decode())
            at += 1 + length
        names.add(".".join(labels))
        no_such_name = struct.pack(">5H", 0x8183, 1, 0, 0, 0)
        resolver.sendto(query[:2] + no_such_name + query[12 : at + 5], sender)


def _read_counters():
    rows = [line.split() for line in Path("/proc/net/snmp").read_text().splitlines()]
    counts = {
        names[0].rstrip(":") + name: int(value)
        for names, values in zip(rows[::2], rows[1::2], strict=True)
        for name, value in zip(names[1:], values[1:], strict=True)
    }
    with suppress(FileNotFoundError):  # a kernel without IPv6
        lines = Path("/proc/net/snmp6").read_text().splitlines()
        counts |= {name: int(value) for name, value in map(str.split, lines)}
    return {what: sum(counts.get(name, 0) for name in names) for what, names in _COUNTERS.items()}


def _inside(folder, outside):
    assert os.readlink(_MOUNTS) != outside
    _raise_loopback()
    _send_look_ups_to_loopback(folder)
    names, resolver = set(), socket.socket(type=socket.SOCK_DGRAM)
    resolver.bind(("127.0.0.1", 53))
    threading.Thread(target=_resolve_nothing, args=(resolver, names), daemon=True).start()
    for arguments in json.loads((folder / "commands.json").read_text()):
        subprocess.run([sys.executable, *arguments], check=True)
    seen = {"names": sorted(names), **_read_counters()}
    (folder / "seen.json").write_text(json.dumps({key: each for key, each in seen.items() if each}))


if __name__ == "__main__":
    _inside(Path(sys.argv[1]), sys.argv[2])
