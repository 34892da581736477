"""The workshop's address, to project for a class."""

from functools import lru_cache

import segno
import streamlit as st
from cachetools.func import ttl_cache

from picard_lab.ui.workshop.address import Address, addresses
from picard_lab.ui.workshop.classroom import CLASSROOM


@ttl_cache(ttl=5)  # every visitor's every lesson asks
def own_addresses() -> list[Address]:
    return addresses(st.get_option("server.address") or "", st.get_option("server.port"))


def class_address() -> str:
    """The teacher's choice, as long as the machine has it. Otherwise the likeliest."""
    urls = [address.url for address in own_addresses()]
    return next((url for url in urls if url == CLASSROOM.address), urls[0])


@lru_cache(maxsize=8)
def _qr_code(address: str) -> str:
    return segno.make(address, micro=False).png_data_uri(scale=10)


def address_and_code() -> None:
    address = class_address()
    st.code(address, language=None, width="content")
    st.image(_qr_code(address), alt="A QR code of the workshop's address")


def invitation() -> None:
    # With `on_change`, a click on a link would close this, and the rerun for that would undo it.
    with st.popover("Invite", icon=":material/qr_code:", type="tertiary"):
        address_and_code()
