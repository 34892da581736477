"""The workshop's address, to project for a class."""

import segno
import streamlit as st

from picard_lab.ui.workshop.address import addresses


def invitation() -> None:
    address = addresses(st.get_option("server.address") or "", st.get_option("server.port"))[0]
    with st.popover("Invite", icon=":material/qr_code:", type="tertiary"):
        st.code(address, language=None)
        code = segno.make(address, micro=False).png_data_uri(scale=10)
        st.image(code, alt="A QR code of the workshop's address")
