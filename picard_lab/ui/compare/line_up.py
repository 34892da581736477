"""Choosing who races, and with which settings."""

import secrets
from collections.abc import Iterable
from dataclasses import dataclass, field, replace

import streamlit as st

from picard_core.criterion import LIKELIHOOD
from picard_core.solvers import SOLVERS
from picard_errors import UserError
from picard_lab.model.plans import MOST_REPEATS, best_of, repeated
from picard_lab.model.spec import FitOptions, FitSpec
from picard_lab.model.text import for_markdown
from picard_lab.store.run import Run
from picard_lab.store.spec import Layout
from picard_lab.store.tuned import choices
from picard_lab.ui.compare.paper_presets import paper_presets
from picard_lab.ui.shared.current_run import start_run
from picard_lab.ui.shared.live import await_first_points
from picard_lab.ui.shared.settings_form import optional, settings_form, shared_form
from picard_lab.ui.shared.workspace import current_data, store

_FIRST_RACE = ("picard", "lbfgs", "quasi-newton-h2", "truncated-newton", "gradient-descent")
_PAPERS = [name for name, solver in SOLVERS.items() if solver.criterion is LIKELIHOOD]
_GROUPS = {
    "**The paper's solvers** all seek the same answer, at different speeds": _PAPERS,
    "**Practical solvers** suit more kinds of source": [n for n in SOLVERS if n not in _PAPERS],
}


def _new_key() -> str:
    # A widget under a new key starts from the value that it is given.
    return secrets.token_hex(4)


@dataclass
class LineUp:
    """Kept in the session, since widgets forget their values when the page changes."""

    entries: dict[str, FitSpec]  # by widget key
    fit_options: FitOptions = field(default_factory=FitOptions)
    seed: int | None = None
    repeats: int = 1
    starts: int = 1  # of which the best is kept
    run_id: str = ""  # the run that it was last taken from, or started
    key: str = field(default_factory=_new_key)
    picker: str = field(default_factory=_new_key)  # the key of the solvers' pills
    tuned: dict[str, FitSpec] = field(default_factory=dict)  # the choices on Tune that it has seen

    def start(self) -> Run:
        if not self.entries:
            raise UserError("No solver is chosen. Choose at least one, then press Run.")
        fits = [replace(fit, seed=self.seed) for fit in self.entries.values()]
        if self.starts > 1 and self.repeats > 1:
            raise UserError(
                "Repeats and Best of N starts exclude each other. Set one of them to 1."
            )
        if self.starts > 1:
            fits = best_of(fits, self.starts)
            run = start_run("repeats", fits, self.fit_options, Layout(best_of=self.starts))
        elif self.repeats == 1:
            run = start_run("race", fits, self.fit_options)
            await_first_points(run)
        else:
            run = start_run(
                "repeats", repeated(fits, current_data(), self.repeats), self.fit_options
            )
        self.run_id = run.id
        return run


def _line_up_of(run: Run) -> LineUp:
    """Its fits may hold several repeats, which differ in their seeds."""
    fits = run.spec.fits
    repeats = len({(fit.seed, fit.data_seed) for fit in fits})
    entries = {
        _new_key(): FitSpec(fit.solver, fit.settings) for fit in fits[: len(fits) // repeats]
    }
    starts = run.spec.layout.best_of
    chosen = choices(store(), run.spec.data).items()
    seen = {solver: choice.fit for solver, choice in chosen if choice.when < run.created}
    fit_options, seed = run.spec.fit_options, fits[0].seed
    return LineUp(entries, fit_options, seed, repeats // starts, starts, run.id, tuned=seen)


def _follow_tune(line_up: LineUp) -> None:
    """Settings chosen on Tune come in once, and leave with their dataset or when taken back."""
    tuned = {solver: choice.fit for solver, choice in choices(store(), current_data()).items()}
    for solver in sorted(tuned.keys() | line_up.tuned.keys()):
        old, new = line_up.tuned.get(solver), tuned.get(solver)
        if old == new:
            continue
        entries = list(line_up.entries.items())
        own = [place for place, (_, fit) in enumerate(entries) if fit.solver == solver]
        place = next((at for at in own if entries[at][1] == old), None)
        if place is None and new is not None:
            place = next((at for at in own if entries[at][1] == new), [*own, len(entries)][0])
        if place is not None:
            entries[place : place + 1] = [(_new_key(), new or FitSpec(solver))]
            line_up.entries = dict(entries)
            line_up.picker = _new_key()
    line_up.tuned = tuned


def line_up_form(run: Run | None) -> LineUp:
    """Starts from the run on the page, so that a reload or a link keeps the choices."""
    first = LineUp({_new_key(): FitSpec(name) for name in _FIRST_RACE})
    if run is not None and run.id != st.session_state.get("line_up", first).run_id:
        st.session_state.line_up = _line_up_of(run)
    # On a copy: a script that a change of page has overtaken reads its widgets as empty.
    line_up: LineUp = replace(st.session_state.setdefault("line_up", first))
    _follow_tune(line_up)
    _solver_picker(line_up)
    _folded_settings(line_up)
    if used := [fit.label for fit in line_up.tuned.values() if fit in line_up.entries.values()]:
        st.caption(for_markdown(f"Chosen on Tune for this dataset: {', '.join(used)}."))
    st.session_state.line_up = line_up
    return line_up


def described(names: Iterable[str]) -> str:
    """A line of Markdown on each solver."""
    solvers = (SOLVERS[name] for name in dict.fromkeys(names))
    return "\n\n".join(f"**{each.label}**: {each.summary}" for each in solvers)


def _solver_picker(line_up: LineUp) -> None:
    entered = list(dict.fromkeys(fit.solver for fit in line_up.entries.values()))
    chosen: list[str] = []
    for column, (label, names) in zip(st.columns([3, 2]), _GROUPS.items(), strict=True):
        chosen += column.pills(
            label,
            names,
            selection_mode="multi",
            default=[name for name in entered if name in names],
            format_func=lambda name: SOLVERS[name].label,
            key=f"solvers-{names[0]}-{line_up.picker}",
            help=described(names),
            wrap=True,
        )
    line_up.entries = {key: fit for key, fit in line_up.entries.items() if fit.solver in chosen}
    line_up.entries |= {
        _new_key(): line_up.tuned.get(name, FitSpec(name)) for name in chosen if name not in entered
    }


def _folded_settings(line_up: LineUp) -> None:
    """Folded away, and not drawn before they are first wanted, which would slow the first page.

    From then on they always are, or a value typed just before folding them would be lost.
    """
    folded = st.expander("Settings", key="settings", on_change="rerun")
    if folded.open or st.session_state.get("settings-wanted"):
        st.session_state["settings-wanted"] = True
        with folded:
            _settings(line_up)
            paper_presets()


def _settings(line_up: LineUp) -> None:
    with st.container(horizontal=True):
        line_up.fit_options = shared_form(line_up.fit_options, line_up.key)
        line_up.seed = optional(
            "Seed",
            line_up.seed,
            0,
            f"{line_up.key}-seed",
            "start at W = I",
            "With a seed, every solver starts from the same random rotation.",
        )
        line_up.repeats = st.number_input(
            "Repeats",
            1,
            MOST_REPEATS,
            line_up.repeats,
            key=f"{line_up.key}-repeats",
            width=170,
            help="More than 1 gives the paper's plot of median curves. Built-in data are drawn "
            "again for each repeat, and other data get new starts.",
        )
        line_up.starts = st.number_input(
            "Best of N starts",
            1,
            MOST_REPEATS,
            line_up.starts,
            key=f"{line_up.key}-starts",
            width=170,
            help="Real data have many optima. Components opens the fit with the lowest loss.",
        )
    for key, fit in list(line_up.entries.items()):
        with st.container(border=True, horizontal=True, vertical_alignment="bottom"):
            st.markdown(f"**{fit.method.label}**", help=fit.method.summary, width=150)
            values = settings_form(fit.method.settings, fit.settings, key)
            line_up.entries[key] = FitSpec(fit.solver, values)
            if values:
                _entry_buttons(line_up, key)


def _entry_buttons(line_up: LineUp, key: str) -> None:
    fit = line_up.entries[key]

    def replace_with(*fits: FitSpec) -> None:
        entries = list(line_up.entries.items())
        place = list(line_up.entries).index(key)
        entries[place : place + 1] = [(_new_key(), each) for each in fits]
        line_up.entries = dict(entries)

    def duplicate() -> None:
        line_up.entries[_new_key()] = line_up.entries[key]

    st.button(
        "Defaults",
        f"{key}-reset",
        "Back to the paper's values.",
        replace_with,
        (FitSpec(fit.solver),),
    )
    st.button(
        "Enter again", f"{key}-again", "Race it against itself, with other settings.", duplicate
    )
    if sum(other.solver == fit.solver for other in line_up.entries.values()) > 1:
        st.button("Remove", f"{key}-remove", on_click=replace_with)
