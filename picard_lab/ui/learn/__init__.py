"""The lessons, one file each. A file's name is its link: /Learn?lesson=whitening.

Each has `QUESTION` and `show(seed)`. What it computes is in plain functions, which the tests hold
to every claim that its text makes.
"""

TITLES = {
    "cocktail": "The cocktail party",
    "whitening": "Whitening is not enough",
    "downhill": "Walking downhill",
    "hessian": "The Hessian",
    "why_picard": "Why Picard",
    "failures": "When ICA fails",
    "at_work": "ICA at work",
}
