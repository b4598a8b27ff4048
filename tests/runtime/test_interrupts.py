"""A signal ends the command, also where Python would lose it."""

import signal
import time
from pathlib import Path

import pytest
from signals import QUICK

from audiosep.jobs import separate


def in_an_import():
    try:
        signal.raise_signal(signal.SIGTERM)
    except KeyboardInterrupt as error:
        raise ImportError("initialization failed") from error


def swallowed():
    with pytest.raises(KeyboardInterrupt):
        signal.raise_signal(signal.SIGTERM)


def in_a_finaliser():
    class Dying:
        def __del__(self):
            signal.raise_signal(signal.SIGTERM)

    Dying()
    for _ in range(500):
        time.sleep(0.01)
    pytest.fail("the signal was lost")


@pytest.mark.parametrize("strike", [in_an_import, swallowed, in_a_finaliser])
def test_a_batch_stops_and_writes_nothing(strike, run, mix, monkeypatch):
    read, begun = separate.read_inputs, []
    monkeypatch.setattr(separate, "read_inputs", lambda t: begun.append(strike()) or read(t))
    result = run("separate", "ref", *QUICK)
    assert (result.exit_code, result.stderr) == (130, "error: interrupted.\n")
    assert len(begun) <= 1
    assert not list(Path().glob("separated/*"))


def test_another_command_gives_no_traceback(run, mix, monkeypatch):
    monkeypatch.setattr("audiosep.jobs.evaluate.find_tracks", lambda _: in_an_import())
    assert run("evaluate", "ref", "ref").exit_code == 130
