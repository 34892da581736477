"""Components without the iterations that led to them."""

from dataclasses import dataclass, field

from picard_core.arrays import Array


@dataclass(frozen=True, eq=False)
class Decomposition:
    """What a `Result` has beside its trace. Most of the application needs no more."""

    unmixing: Array
    mixing: Array
    mean: Array
    notes: list[str] = field(default_factory=list)

    def sources(self, matrix: Array) -> Array:
        return self.unmixing @ (matrix - self.mean[:, None])
