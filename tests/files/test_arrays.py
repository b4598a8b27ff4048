"""Small archives that would take all the memory, and damaged ones."""

import zipfile
from pathlib import Path

import numpy as np
import pytest
from mutations import survives

from audiosep import InputError, load_bases
from audiosep.files import arrays
from audiosep.files.model import load_model

FIRST = Path(__file__).parents[1] / "format-1"


def changed(name, folder, **new):
    np.savez_compressed(folder / name, **dict(np.load(FIRST / name)) | new)
    return folder / name


def test_more_bases_than_can_be_trained_are_refused(tmp_path):
    many = changed("bases.npz", tmp_path, spectra=np.ones((400_000, 1, 3), np.float32))
    with pytest.raises(InputError, match=r"bases\.npz: it holds 400,000 bases"):
        load_bases(many)


@pytest.mark.parametrize(("name", "load"), [("bases.npz", load_bases), ("model.npz", load_model)])
def test_what_unpacks_to_far_more_than_its_size_is_not_unpacked(name, load, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "_SMALL", 1 << 20)
    with pytest.raises(InputError, match="damaged"):
        load(changed(name, tmp_path, padding=np.zeros(1 << 20)))


def test_thin_factors_are_not_multiplied_out(tmp_path, monkeypatch):
    thin = {"source_1/W": np.ones((60_000, 1)), "source_1/H": np.ones((1, 60_000))}
    monkeypatch.setattr(np, "matmul", lambda *_: pytest.fail("they were multiplied"))
    with pytest.raises(InputError, match="damaged"):
        load_model(changed("model.npz", tmp_path, **thin))


@pytest.mark.parametrize(("name", "load"), [("bases.npz", load_bases), ("model.npz", load_model)])
def test_no_damage_gives_a_traceback(name, load, tmp_path):
    """The archive is damaged, and then an array within a sound one."""
    survives((FIRST / name).read_bytes(), tmp_path / name, load, 60)
    with zipfile.ZipFile(FIRST / name) as archive:
        members = {one: archive.read(one) for one in archive.namelist()}

    def packed(path):
        with zipfile.ZipFile(tmp_path / name, "w") as archive:
            for one, data in (members | {path.name: path.read_bytes()}).items():
                archive.writestr(one, data)
        load(tmp_path / name)

    for member in (one for one in members if "/" not in one):
        survives(members[member], tmp_path / member, packed, 8)
