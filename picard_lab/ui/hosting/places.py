"""Files that lie beside the package in a clone, and inside it once installed."""

from pathlib import Path

PACKAGE = Path(__file__).parents[2]


def _shipped(name: str) -> Path:
    installed = PACKAGE / "shipped" / name
    return installed if installed.exists() else PACKAGE.parent / name


PAGES = _shipped("pages")
STREAMLIT_CONFIG = _shipped(".streamlit/config.toml")

# A page's name is also its address, and in lower case its script.
PAGE_ICONS = {
    "Data": "database",
    "Compare": "sports_score",
    "Components": "grid_view",
    "Tune": "tune",
    "Learn": "school",
    "Runs": "history",
}
HOME = "Compare"
TEACHER_PAGE = "Teacher"  # of a workshop, and only for its teacher
