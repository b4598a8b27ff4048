import os
from pathlib import Path

import pytest
import soundfile
from click.testing import CliRunner
from signals import RATE, panned

from audiosep.cli import terminal
from audiosep.cli.main import main

if "PYTEST_XDIST_WORKER" in os.environ:  # The workers already fill the cores.
    os.environ.setdefault("NUMBA_NUM_THREADS", "1")

SHARED = Path(__file__).parents[2] / "shared"


@pytest.fixture
def shared():
    if not SHARED.is_dir():
        pytest.skip("the evaluation corpus is not beside the checkout")
    return SHARED


@pytest.fixture
def run(tmp_path, monkeypatch):
    """Call the command in an empty folder. A traceback fails the test."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(terminal, "say_compiling", lambda: None)  # It depends on earlier tests.
    return lambda *args: CliRunner().invoke(main, list(map(str, args)), catch_exceptions=False)


@pytest.fixture
def mix(tmp_path):
    """Three panned voices, with their true stems in `ref`."""
    images = panned(seconds=2)
    (tmp_path / "ref").mkdir()
    for name, image in zip("abc", images, strict=True):
        soundfile.write(tmp_path / "ref" / f"{name}.wav", image, RATE, "FLOAT")
    soundfile.write(tmp_path / "mix.wav", images.sum(0), RATE, "FLOAT")
    return tmp_path / "mix.wav"
