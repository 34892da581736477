"""Forms drawn from the settings classes."""

import math
from collections.abc import Mapping
from dataclasses import Field, fields
from typing import Any

import streamlit as st

from picard_core.kernels import KERNELS
from picard_core.settings import Limits, Settings
from picard_core.solvers import SOLVERS
from picard_lab.model.spec import FitOptions

_WIDTH = 170


def setting_input(item: Field[Any], value: Any, key: str, label: str = "", **more: Any) -> Any:
    meta, whole = item.metadata, isinstance(item.default, int)
    if isinstance(item.default, bool):
        return st.checkbox(label or item.name, bool(value), key=key, help=meta["help"], **more)
    cast: Any = int if whole else float
    high = cast(meta["max"]) if math.isfinite(meta["max"]) else None
    span = f"From {meta['min']:g} to {high:g}." if high else f"At least {meta['min']:g}."
    return st.number_input(
        label or item.name,
        cast(meta["min"]),
        high,
        value if value is None else cast(value),
        step=1 if whole else cast(item.default) / 10 if meta["log"] else 0.1,
        format="%d" if whole else "%g",
        key=key,
        help=f"{meta['help']} {span}",
        width=_WIDTH,
        **more,
    )


def settings_form(
    settings: type[Settings], values: Mapping[str, float], key: str
) -> dict[str, float]:
    return {
        item.name: setting_input(item, values[item.name], f"{key}-{item.name}")
        for item in fields(settings)
    }


def shared_form(fit_options: FitOptions, key: str) -> FitOptions:
    limit = {item.name: item for item in fields(Limits)}
    return FitOptions(
        tol=setting_input(limit["tol"], fit_options.tol, f"{key}-tol", "Tolerance"),
        max_iter=setting_input(
            limit["max_iter"], fit_options.max_iter, f"{key}-iter", "Iteration limit"
        ),
        max_seconds=optional(
            "Time budget (s)",
            fit_options.max_seconds,
            0.01,
            f"{key}-seconds",
            "none",
            limit["max_seconds"].metadata["help"],
        ),
        n_components=_whole_or_share(
            optional(
                "Components",
                fit_options.n_components,
                0.01,
                f"{key}-components",
                "the data's rank",
                "With fewer than the data's rank, PCA keeps the strongest dimensions. A share "
                "such as 0.99 keeps that much of the variance.",
            )
        ),
        kernel=st.selectbox(
            "Kernel",
            list(KERNELS),
            list(KERNELS).index(fit_options.kernel),
            key=f"{key}-kernel",
            help="\n\n".join(f"**{name}**: {text}" for name, text in KERNELS.items()),
            width=_WIDTH,
        ),
    )


def _whole_or_share(number: float | None) -> float | None:
    """A number such as 2.5 is neither, and `launch` refuses it."""
    return int(number) if number and number == int(number) else number


def optional(label: str, value: Any, lowest: float, key: str, empty: str, help: str) -> Any:
    """A number that may be left empty. Streamlit allows that only if it starts empty."""
    st.session_state.setdefault(key, value if value is None else type(lowest)(value))
    style: dict[str, Any] = {"step": 1.0, "format": "%g"} if isinstance(lowest, float) else {}
    style["persist_state"] = "session"
    return st.number_input(
        label, lowest, value=None, key=key, placeholder=empty, help=help, width=_WIDTH, **style
    )


def solver_select(names: list[str], first: str, key: str, help: str) -> str:
    return st.selectbox(
        "Solver",
        names,
        names.index(first),
        lambda name: SOLVERS[name].label,
        key,
        help,
        width=200,
        persist_state="session",
    )
