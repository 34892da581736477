"""Following a run while it computes."""

import time
from collections.abc import Callable
from contextlib import suppress

import streamlit as st

from picard_lab.model.spec import DataRef
from picard_lab.model.text import for_markdown
from picard_lab.store.files import StoreError
from picard_lab.store.run import Phase, Run, State
from picard_lab.store.store import Store
from picard_lab.ui.hosting.config import CONFIG
from picard_lab.ui.shared.messages import plain_errors

_WORKSHOP_SECONDS = 0.8
_FIRST_POINTS_SECONDS = 0.35


def begin_page() -> None:
    st.session_state["seen-active"] = set()


def seen_active(run: Run) -> bool:
    """Whether it was active at any look since the page began to be drawn.

    A run can end between two looks. A page drawn for an active one must still go on to `follow` it.
    """
    seen = st.session_state.setdefault("seen-active", set())
    if run.state().active:
        seen.add(run.folder)
    return run.folder in seen


def follow(
    run: Run,
    show: Callable[[], None],
    seconds: float = 0.25,
    until: Callable[[], bool] = lambda: False,
) -> None:
    """Call `show` several times a second until the run ends, then refresh the whole page."""
    was_active = seen_active(run)
    if CONFIG.workshop:  # one server draws every visitor's curves
        seconds = max(seconds, _WORKSHOP_SECONDS)

    @st.fragment(run_every=seconds if was_active else None)
    def refreshed() -> None:
        with plain_errors():
            if was_active and (until() or not run.state().active):
                st.rerun()
            show()

    refreshed()


def await_first_points(run: Run) -> None:
    """A moment's wait lets the first drawing have curves, which beats drawing twice."""
    deadline = time.monotonic() + _FIRST_POINTS_SECONDS
    while time.monotonic() < deadline and not any(
        record.result.n_iter for record in run.records().values()
    ):
        time.sleep(0.01)


def run_series(kind: str, data: DataRef) -> set[str]:
    """The ids of the runs that one Run button has started in this tab, on these files."""
    button = "race" if kind == "repeats" else kind
    series: dict[tuple[str, str], set[str]] = st.session_state.setdefault("run-series", {})
    return series.setdefault((button, data.content_key), set())


def stop_button(run: Run | None, whole_series: bool = False) -> None:
    """With `whole_series`, it also stops the runs that this one has pushed off the page."""
    runs = [run] if run else []
    if run and whole_series and run.id in (series := run_series(run.spec.kind, run.spec.data)):
        for other in map(Store.of(run).run, series - {run.id}):
            with suppress(StoreError):  # a damaged one has nothing to stop
                runs += [other] if other and other.state().active else []
    active = list(filter(seen_active, runs))

    def stop() -> None:
        for each in active:
            each.request_stop()

    st.button("Stop", icon=":material/stop:", disabled=not active, on_click=stop)


def state_line(state: State, progress: str = "") -> None:
    """One line for any state, so that the chart below it never jumps."""
    place = f" You are number {state.place} in the queue." if state.place else ""
    replayed = " Replayed: an identical request was computed earlier." if state.replayed else ""
    text = {
        Phase.queued: f"Waiting to start.{place}",
        Phase.running: f"Running. {progress}",
        Phase.finished: f"Finished. {progress}{replayed}",
        Phase.stopped: f"Stopped. The results so far are kept. {progress}",
        Phase.failed: "Failed.",
        Phase.interrupted: "Interrupted: its process ended early. The curves so far are kept. "
        "Press Run to start again.",
    }[state.phase]
    show = {Phase.failed: st.error, Phase.interrupted: st.warning}.get(state.phase, st.markdown)
    with st.container(key="run-state"):
        show(for_markdown(f"{text} {state.message}"))


def batch_line(run: Run, n_done: int, verdict: str = "") -> None:
    failures = run.failures()
    failed = f" {len(failures)} failed: {next(iter(failures.values()))}" if failures else ""
    state_line(
        run.state(), (verdict or f"{n_done} of {len(run.spec.fits)} fits are done.") + failed
    )


def settled_fits(run: Run) -> list[int]:
    """Those whose result will change no more."""
    active = seen_active(run)
    ended = [index for index, record in run.records().items() if record.ended or not active]
    return [0] if run.spec.is_made_elsewhere else ended


def wait_for_a_result(run: Run) -> None:
    text = "The components appear when a solver has ended."

    def show() -> None:
        done = max((record.result.n_iter for record in run.records().values()), default=0)
        state_line(run.state(), f"Iteration {done}. {text}")

    follow(run, show, until=lambda: bool(settled_fits(run)))
