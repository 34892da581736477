"""What Streamlit needs mended. tests/app/test_workarounds.py fails when it changes under these."""

import time
from importlib.resources import files
from pathlib import Path

from starlette.requests import Request
from starlette.responses import HTMLResponse
from streamlit import net_util


async def page_shell(request: Request) -> HTMLResponse:
    """Streamlit's own page, with our script first: it mends the history and finds the server."""
    shell = (files("streamlit") / "static" / "index.html").read_text(encoding="utf-8")
    script = f"<script>{Path(__file__).with_name('shell.js').read_text(encoding='utf-8')}</script>"
    return HTMLResponse(
        shell.replace("<head>", "<head>" + script), headers={"Cache-Control": "no-cache"}
    )


def never_look_up_public_address() -> None:
    """Streamlit asks a public service when it listens on every interface, and when another site's
    page connects. No setting turns that off."""
    net_util.get_external_ip = lambda: None  # type: ignore[assignment]


def let_messages_through() -> None:
    """If a live fragment's tick arrives just after a script ends, Streamlit drops whatever that
    script had not yet handed to the server's thread. Ending a moment later lets it all through."""
    time.sleep(0.03)
