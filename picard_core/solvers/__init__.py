"""The registry. A solver's place in it fixes its colour, so add new ones at the end."""

from picard_core.solvers import (
    fastica,
    gradient_descent,
    infomax,
    lbfgs,
    picard,
    picard_adaptive,
    picard_extended,
    picard_o,
    picard_tf,
    quasi_newton,
    truncated_newton,
    trust_region,
)
from picard_core.solvers.base import Solver
from picard_errors import UserError

SOLVERS = {
    solver.name: solver
    for solver in (
        picard.PICARD,
        picard.PICARD_H1,
        lbfgs.LBFGS,
        quasi_newton.QUASI_NEWTON_H1,
        quasi_newton.QUASI_NEWTON_H2,
        truncated_newton.TRUNCATED_NEWTON,
        trust_region.TRUST_REGION,
        gradient_descent.GRADIENT_DESCENT,
        infomax.INFOMAX,
        picard_extended.PICARD_EXTENDED,
        picard_o.PICARD_O,
        fastica.FASTICA,
        picard_adaptive.PICARD_ADAPTIVE,
        picard_tf.PICARD_TF,
    )
}


def find_solver(name: str) -> Solver:
    if not isinstance(name, str) or name not in SOLVERS:
        raise UserError(f"`solver={name!r}` is unknown. Use one of: {', '.join(SOLVERS)}.")
    return SOLVERS[name]
