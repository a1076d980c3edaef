import threading
import time
from collections.abc import Callable


class Pulse:
    """Whether a server answers, as one process knows it. While it does not, only one thread at a time waits for it."""

    def __init__(self, trusted_seconds: float = 0) -> None:
        self.is_silent = False
        self._trusted_seconds = trusted_seconds
        self._trusted_until = 0.0
        self._asking = threading.Lock()

    def note(self, answered: bool) -> None:
        self.is_silent = not answered
        self._trusted_until = time.monotonic() + self._trusted_seconds

    def answers(self, ask: Callable[[], bool]) -> bool:
        """The last finding, if it is recent or another thread is asking."""
        if time.monotonic() >= self._trusted_until and self._asking.acquire(blocking=False):
            try:
                self.note(ask())
            finally:
                self._asking.release()
        return not self.is_silent
