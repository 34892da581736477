"""Users' text stays text, wherever it is written."""

import html
import re

from picard_lab.model.keywords import with_controls


def for_markdown(text: object) -> str:
    """For anything that Streamlit renders as Markdown, labels and messages included."""
    escaped = re.sub(r"([!-/:-@\[-`{-~])", r"\\\1", with_controls(text))
    # Emoji codes, icons and bare addresses are spotted after unescaping, so break them up.
    return re.sub(r"(\\[:@]|www)(?=\S)", "\\1\u2060", escaped)


def for_plotly(text: object) -> str:
    """Plotly reads HTML tags in every label, and %{...} in hover templates."""
    return html.escape(str(text), quote=False).replace("%{", "%&#123;")


def for_spreadsheet(text: str) -> str:
    """A leading apostrophe keeps a spreadsheet from running a cell as a formula."""
    return "'" + text if text.lstrip().startswith(("=", "+", "-", "@")) else text
