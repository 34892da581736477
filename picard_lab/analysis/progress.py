"""A line that follows an analysis, in a terminal or a notebook."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

from tqdm import tqdm

from picard_core.fitting import Fit
from picard_lab.analysis.fitting import Watch


@contextmanager
def progress() -> Iterator[Watch]:
    """Nothing is shown where the output goes to a file or a pipe."""
    in_notebook = hasattr(sys.stdout, "pub_thread")  # of Jupyter's streams, which are no terminals
    place = {"file": sys.stdout, "disable": False} if in_notebook else {"disable": None}
    with tqdm(desc="Preparing", bar_format="{desc} [{elapsed}]", leave=False, **place) as bar:

        def watch(fit: Fit) -> None:
            norm, has_ended = fit.point.gradient_norm, fit.status is not None
            text = f"Fitting: iteration {fit.n_iter}, gradient norm {norm:.1e}"
            bar.set_description_str("Labelling" if has_ended else text, refresh=has_ended)
            bar.update()

        yield watch
