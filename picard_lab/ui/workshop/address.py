"""This machine's addresses and names, found without sending anything anywhere."""

import ipaddress
import re
import socket
from dataclasses import dataclass
from typing import Any

import psutil

EVERY_INTERFACE = ("0.0.0.0", "::", "")
_LOOPBACK = ("127.0.0.1", "localhost", "::1")
_VIRTUAL_NAME = re.compile(
    r"^(br-|bridge|tun|tap|utun|wg|zt|ppp|lx[cd]|cni)"
    r"|vbox|virtual|vmnet|vmware|docker|podman|veth|virbr|wsl|vpn|tailscale|zerotier|bluetooth",
    re.IGNORECASE,
)
# Windows calls most adapters "Ethernet 2", so their makers' prefixes are needed too: those of
# VirtualBox, VMware, Hyper-V and Docker, on the host's side.
_VIRTUAL_HARDWARE = ("0a:00:27", "00:50:56:c0", "00:15:5d", "02:42:")
_VIRTUAL_RANGES = [ipaddress.ip_network(each) for each in ("192.168.56.0/24", "172.17.0.0/16")]


@dataclass(frozen=True)
class Address:
    url: str
    network: str = ""  # the adapter's name
    is_virtual: bool = False

    @property
    def remark(self) -> str:
        return self.network + ", probably virtual" * self.is_virtual


def url_of(host: str, port: int) -> str:
    return f"http://{f'[{host}]' if ':' in host else host}:{port}"


def addresses(host: str, port: int) -> list[Address]:
    """The likeliest first: a real network before a virtual machine's, a container's or a VPN's."""
    if host not in EVERY_INTERFACE:
        return [Address(url_of(host, port))]
    is_up = {name for name, stats in psutil.net_if_stats().items() if stats.isup}
    found = []
    for name, entries in psutil.net_if_addrs().items():
        for entry in entries:
            if name not in is_up or entry.family != socket.AF_INET:
                continue
            number = ipaddress.ip_address(entry.address)
            if not (number.is_loopback or number.is_link_local):
                is_virtual = _is_virtual(name, entries) or (
                    # A campus may use those ranges too, but would not make a laptop its router.
                    entry.address.endswith(".1") and any(number in each for each in _VIRTUAL_RANGES)
                )
                address = Address(url_of(entry.address, port), name, is_virtual)
                found.append(((is_virtual, entry.address.endswith(".1")), address))
    ranked = [address for _, address in sorted(found, key=lambda pair: pair[0])]
    return ranked or [Address(url_of("127.0.0.1", port), "this machine only: no network")]


def _is_virtual(name: str, entries: list[Any]) -> bool:
    hardware = [
        entry.address.lower().replace("-", ":")
        for entry in entries
        if entry.family == psutil.AF_LINK
    ]
    return bool(_VIRTUAL_NAME.search(name)) or any(
        each.startswith(_VIRTUAL_HARDWARE) for each in hardware
    )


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
