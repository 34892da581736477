"""A solver's only access to the data. It keeps the clock and chooses the precision."""

import math
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

import numpy as np
from numpy.typing import NDArray

from picard_core.arrays import Array
from picard_core.criterion import Criterion, Point
from picard_core.kernels.base import Depth, Kernel, Moments

# float32 gradients carry noise near 1e-7, so float64 takes over here...
_FLOAT32_FLOOR = 1e-6
# ...or sooner, on data whose noise is higher: when a small gradient has long stopped falling.
_SMALL_GRADIENT, _PATIENCE = 2e-5, 15


class Interrupted(Exception):
    """Raised through a solver, in the middle of a step, when its fit has to end."""


class Objective:
    def __init__(
        self,
        kernel: Kernel,
        criterion: Criterion,
        tol: float = 0.0,
        should_stop: Callable[[], bool] = lambda: False,
    ) -> None:
        self.criterion = criterion.prepared(kernel)
        self.n_components, self.n_samples = kernel.n_components, kernel.n_samples
        # A product on a share of the samples counts as that share.
        self.passes = self.criterion.setup_products
        self.unclocked_seconds = 0.0
        self._kernel = self._whole = kernel
        self._shares = {1: kernel}
        self._should_stop = should_stop
        self._tol = tol
        self._begin_stage()

    def _begin_stage(self) -> None:
        self._precision = self._kernel.fastest_precision
        self._best_norm, self._since_best = math.inf, 0
        self._latest: Moments | None = None

    @contextmanager
    def instead(self, *, stride: int, criterion: Criterion | None = None) -> Iterator[None]:
        """For a preliminary fit: on one sample in `stride`, and perhaps by another criterion."""
        if stride not in self._shares:
            # One at random from each stretch, since a regular stride would alias a rhythm.
            starts = np.arange(self.n_samples // stride) * stride
            offsets = np.random.default_rng(stride).integers(stride, size=len(starts))
            self._shares = {1: self._whole, stride: self._whole.subset(starts + offsets)}
        usual = self.criterion
        self._kernel, self.criterion = self._shares[stride], criterion or usual
        self._begin_stage()
        try:
            yield
        finally:
            self._kernel, self.criterion = self._whole, usual
            self._begin_stage()

    @contextmanager
    def off_the_clock(self) -> Iterator[None]:
        """For monitoring and the paper's oracles: neither seconds nor passes count."""
        passes, seconds, start = self.passes, self.unclocked_seconds, time.perf_counter()
        try:
            yield
        finally:
            self.passes = passes
            self.unclocked_seconds = seconds + time.perf_counter() - start

    @property
    def rounding(self) -> float:
        return 8 * float(np.finfo(self._precision).eps) * math.sqrt(self._kernel.n_components)

    def sharpen(self) -> bool:
        """Switch to float64 for good. False if it is in use already, or not worth it."""
        if self._kernel is not self._whole:
            return False
        was_single, self._precision = self._precision is not np.float64, np.float64
        return was_single

    def loss(self, W: Array, signs: Array) -> float:
        return self.criterion.loss(self._as_seen(W), self._measure(W, Depth.LOSS), signs)

    def magnitudes(self, W: Array) -> Array:
        """Each source's mean absolute value."""
        self._charge(1)
        return self._kernel.outline(W, 1.0, self._precision).magnitude

    def evaluate(self, W: Array, depth: Depth) -> Point:
        criterion, moments = self.criterion, self._measure(W, depth)
        signs = criterion.signs(W, moments)
        loss = criterion.loss(self._as_seen(W), moments, signs)
        of_loss, of_gradient = criterion.roughness(W, moments)
        G = criterion.gradient(W, moments, signs)
        point = Point(W, loss, G, signs, moments, of_loss * self.rounding)
        if self._needs_float64(point.gradient_norm, of_gradient) and self.sharpen():
            return self.evaluate(W, depth)
        return point

    def hessian_product(self, W: Array) -> Callable[[Array], Array]:
        """The likelihood's exact Hessian at W, as the map M -> H M."""
        self._charge(1)
        curvature = self._kernel.curvature(W, self.criterion.a)

        def product(M: Array) -> Array:
            self._charge(2)
            return M.T + curvature(M)

        return product

    def batch_gradients(
        self, order: NDArray[np.intp], batch_size: int
    ) -> Iterator[Callable[[Array], Array]]:
        """One pass over the samples in `order`: for each batch, the likelihood's W -> G."""
        self._charge(Depth.GRADIENT)
        identity = np.eye(self._kernel.n_components)
        for indices in np.array_split(order, max(1, len(order) // batch_size)):
            self._charge(0)
            X = self._kernel.samples(indices)

            def gradient(W: Array, X: Array = X) -> Array:
                Y = W @ X
                return np.asarray(np.tanh(self.criterion.a * Y) @ Y.T / X.shape[1] - identity)

            yield gradient

    def _measure(self, W: Array, depth: Depth) -> Moments:
        self._charge(self.criterion.products(depth))
        moments = self.criterion.measure(self._kernel, W, depth, self._precision, self._latest)
        if np.isfinite(moments.phi).all():
            self._latest = moments
        return moments

    def _as_seen(self, W: Array) -> Array:
        # Both terms of the loss must see the same rounded W: then its rounding cancels.
        return W.astype(self._precision).astype(np.float64, copy=False)

    def _needs_float64(self, norm: float, roughness: float) -> bool:
        self._since_best = 0 if norm < self._best_norm else self._since_best + 1
        self._best_norm = min(norm, self._best_norm)
        stuck = self._best_norm < roughness * _SMALL_GRADIENT and self._since_best > _PATIENCE
        # Under `tol` in any case, so that convergence is always judged in float64.
        return norm < max(self._tol, roughness * _FLOAT32_FLOOR) or stuck

    def _charge(self, products: float) -> None:
        if self._should_stop():
            raise Interrupted
        self.passes += products * self._kernel.n_samples / self.n_samples
