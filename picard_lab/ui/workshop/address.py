"""The address to give a class, found without sending anything anywhere."""

import ipaddress
import socket

import psutil

_EVERY_INTERFACE = ("0.0.0.0", "::", "")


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
