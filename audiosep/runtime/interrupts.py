"""Ctrl-C and SIGTERM end a run wherever they strike.

Python raises them in whichever line is running. An import turns that exception into another, and a
callback from C or a finaliser drops it, so the signal is also remembered.
"""

import signal
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from types import FrameType
from typing import Any

_SIGNALS = signal.SIGINT, signal.SIGTERM
_AGAIN_SECONDS = 0.05
"""By then, a callback that dropped the exception has returned."""

_received = list[int]()


@contextmanager
def stopping() -> Iterator[None]:
    """Within this, either signal ends in `KeyboardInterrupt`, unless SIGINT is being ignored."""
    report, timers = sys.unraisablehook, list[threading.Timer]()

    def stop(number: int, frame: FrameType | None) -> None:
        _received.append(number)
        raise KeyboardInterrupt

    def dropped(unraisable: Any) -> None:
        if not (_received and unraisable.exc_type is KeyboardInterrupt):
            report(unraisable)
            return
        timers.append(threading.Timer(_AGAIN_SECONDS, signal.raise_signal, _received[-1:]))
        timers[-1].start()

    wanted = [n for n in _SIGNALS if n == signal.SIGTERM or callable(signal.getsignal(n))]
    with _handling(wanted, stop):
        sys.unraisablehook = dropped
        try:
            yield
        except Exception:
            check()
            raise
        finally:
            sys.unraisablehook = report
            for timer in timers:
                timer.cancel()
            _received.clear()


def check() -> None:
    """Raise `KeyboardInterrupt` if a signal has come within `stopping`."""
    if _received:
        raise KeyboardInterrupt from None


@contextmanager
def held() -> Iterator[None]:
    """Within this, a signal that would raise an exception waits for the end."""
    waiting = list[int]()
    try:
        handled = [number for number in _SIGNALS if callable(signal.getsignal(number))]
        with _handling(handled, lambda number, _: waiting.append(number)):
            yield
    finally:
        if waiting:
            signal.raise_signal(waiting[0])


@contextmanager
def _handling(
    numbers: list[signal.Signals], handler: Callable[[int, FrameType | None], None]
) -> Iterator[None]:
    """Other threads than the main one neither get signals nor may handle them."""
    main = threading.current_thread() is threading.main_thread()
    before = {number: signal.signal(number, handler) for number in numbers if main}
    try:
        yield
    finally:
        for number, earlier in before.items():
            signal.signal(number, earlier or signal.SIG_DFL)
