"""The tasks of a batch, from waiting to ended. One whose process was lost is sent again."""

from collections import Counter, deque
from collections.abc import Callable, Collection, Iterable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Future
from typing import Any, Self

_MOST_ATTEMPTS = 3


def was_lost(error: BaseException) -> bool:
    """Whether a task's process or machine failed it, and not the task itself."""
    from_dask = type(error).__module__.startswith("distributed")
    return from_dask or isinstance(error, BrokenExecutor | CancelledError)


class Flight:
    """Tasks go by number. It is true while any has not ended."""

    def __init__(self, waiting: Iterable[int]) -> None:
        self.waiting = deque(waiting)
        self.flying: dict[Future[Any], int] = {}
        self.attempts: Counter[int] = Counter()

    def __bool__(self) -> bool:
        return bool(self.waiting or self.flying)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        for future in self.flying:
            future.cancel()

    def launch(
        self,
        submit: Callable[[int], Future[Any]],
        most: int,
        may_start: Callable[[int, Collection[int]], bool] = lambda index, flying: True,
    ) -> None:
        """In order, for as long as the next `may_start` beside those under way."""
        while self.waiting and len(self.flying) < most:
            if not may_start(self.waiting[0], self.flying.values()):
                return
            index = self.waiting.popleft()
            self.flying[submit(index)] = index
            self.attempts[index] += 1

    def landed(self) -> Iterator[tuple[int, Any, BaseException | None]]:
        """Each task that has just ended, with its result or its error."""
        for future in [future for future in self.flying if future.done()]:
            index = self.flying.pop(future)
            error = CancelledError() if future.cancelled() else future.exception()
            if error is not None and was_lost(error) and self.attempts[index] < _MOST_ATTEMPTS:
                self.waiting.appendleft(index)
            else:
                yield index, None if error else future.result(), error
