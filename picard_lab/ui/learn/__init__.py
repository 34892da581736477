"""The lessons, one file each. A file's name is its link: /Learn?lesson=whitening.

Each has `QUESTION`, `PREDICTIONS` and `show(seed)`. What it computes is in plain functions, which
the tests hold to every claim that its text makes.
"""

from picard_lab.ui.hosting.config import CONFIG

TITLES = {
    "cocktail": "The cocktail party",
    "whitening": "Whitening is not enough",
    "downhill": "Walking downhill",
    "hessian": "The Hessian",
    "why_picard": "Why Picard",
    "failures": "When ICA fails",
    "at_work": "ICA at work",
    "density": "Let the data choose the density",
    "naming": "Name that component",
}
CONTEST = "contest"


def lesson_names() -> dict[str, str]:
    """With their numbers. A class also has its contest."""
    numbered = {key: f"{n} {title}" for n, (key, title) in enumerate(TITLES.items(), 1)}
    return numbered | ({CONTEST: "Class contest"} if CONFIG.workshop else {})
