import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def repeating(action: Callable[[], None], seconds: float, first_after: float | None = None) -> Iterator[None]:
    """Call `action` every so often, in another thread, for as long as the block lasts."""
    has_ended = threading.Event()

    def repeat() -> None:
        pause = seconds if first_after is None else first_after
        while not has_ended.wait(pause):
            action()
            pause = seconds

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        has_ended.set()
        thread.join()
