"""What an expert would choose for a table, which may have few samples for its signals."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from data_loaders import Dataset
from data_loaders.arrays.checks import supported_components
from picard_lab.model.recommendation import Recommendation, adaptive_fit


def recommend(dataset: Dataset, options: Mapping[str, Any]) -> Recommendation:
    advice = adaptive_fit(dataset, options)
    with suppress(ValueError):  # the fit's own `prepare` will say it
        problem = dataset.prepare(**options)
        n_samples = problem.matrix.shape[1]
        if (most := max(2, supported_components(n_samples))) < problem.rank:
            reason = (
                f"Unless you set a number, {most} components: the most that {n_samples:,} samples "
                "support."
            )
            reasons = {**advice.reasons, "components": reason}
            return replace(advice, reasons=reasons, most_components=most)
    return advice
