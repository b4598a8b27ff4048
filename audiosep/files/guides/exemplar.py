"""An exemplar is any audio file."""

from pathlib import Path

from audiosep.files.decode import read_audio
from audiosep.files.guides import Subject
from audiosep.guides.exemplar import Exemplar


def read(path: Path, subject: Subject) -> Exemplar:
    return Exemplar(read_audio(path)[:2], path)
