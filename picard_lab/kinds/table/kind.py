from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace
from typing import Any

from data_loaders import Dataset
from data_loaders.arrays.checks import supported_components
from data_loaders.tables.dataset import TableProblem
from picard_lab.kinds.table.exports import EXPORTS
from picard_lab.kinds.table.pictures import pictures
from picard_lab.model import removal
from picard_lab.model.contract import Kind, Recommendation, adaptive_fit

LABELS = ("signal", "artefact", "noise", "drift", "mains hum")


def recommend(dataset: Dataset, options: Mapping[str, Any], edition: int) -> Recommendation:
    """A table may have few samples for its signals."""
    advice = adaptive_fit(dataset, options, edition)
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


KIND: Kind[Dataset, TableProblem] = Kind(
    labels=LABELS,
    pictures=pictures,
    exports=EXPORTS,
    clean=removal.clean,
    apply=removal.apply,
    recommend=recommend,
)
