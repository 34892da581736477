"""This machine's addresses and names, found without sending anything anywhere."""

import ipaddress
import socket

import psutil

_EVERY_INTERFACE = ("0.0.0.0", "::", "")
_LOOPBACK = ("127.0.0.1", "localhost", "::1")


def addresses(host: str, port: int) -> list[str]:
    """The likeliest first: home and campus networks before containers' and VPNs' ranges."""
    hosts = [host]
    if host in _EVERY_INTERFACE:
        is_up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
        found = [
            ipaddress.ip_address(entry.address)
            for name, entries in psutil.net_if_addrs().items()
            for entry in entries
            if name in is_up and entry.family == socket.AF_INET
        ]
        hosts = [str(each) for each in found if not (each.is_loopback or each.is_link_local)]
        hosts.sort(key=lambda each: (not each.startswith("192.168."), each.startswith("172.")))
    return [
        f"http://{f'[{each}]' if ':' in each else each}:{port}" for each in hosts or ["127.0.0.1"]
    ]


def own_names(host: str, for_a_class: bool) -> list[str]:
    """What a browser may call a server that listens on `host`."""
    names = [*_LOOPBACK, host]
    if for_a_class or host not in _LOOPBACK:
        machine = socket.gethostname()
        short = machine.partition(".")[0]
        names += [machine, short, f"{short}.local"]
        names += [
            entry.address.partition("%")[0]
            for entries in psutil.net_if_addrs().values()
            for entry in entries
            if entry.family in (socket.AF_INET, socket.AF_INET6)
        ]
    return list(dict.fromkeys(filter(None, names)))
