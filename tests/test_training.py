"""The split keeps people apart, and a training that is cut off goes on where it stopped."""

import numpy as np
import pytest
import soundfile

from training import data, stock


def test_nobody_is_in_two_parts_of_the_split(tmp_path):
    voices = data.Set("voices", "noise", "a/b", "", "", r"(\w+)/.*\.wav", 1, 0.3, ("p0",))
    for k in range(60):
        (folder := voices.folder(tmp_path) / f"p{k % 20}").mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / f"{k}.wav", np.sin(np.arange(999) * (k + 1) / 99) / 2, 8000)
    stock.store("voices", "noise", 1, stock.decoded(voices, tmp_path), tmp_path)
    parts = [
        {clip.who for clip in stock.Stock(tmp_path, part).sets["noise"]["voices"][1]}
        for part in ("training", "validation", "test")
    ]
    assert parts[2] == {"p0"}
    assert sum(map(len, parts)) == len(set().union(*parts)) == 20


@pytest.mark.parametrize(
    ("terms", "kept"),
    [("CC BY-SA 4.0", 1), ("Creative Commons Non-Commercial", 0), ("CC BY-NC 3.0", 0), ("", 0)],
)
def test_a_file_is_used_only_if_its_own_terms_allow_commerce(terms, kept, tmp_path):
    rooms = next(one for one in data.SETS if one.name == "openair")
    (folder := rooms.folder(tmp_path) / "Library").mkdir(parents=True)
    (folder / "hall.wav").touch()
    (folder / "hall.txt").write_text(terms)
    assert len(data.usable(rooms, tmp_path)) == kept


def test_a_resumed_training_ends_where_an_unbroken_one_does(tmp_path):
    torch = pytest.importorskip("torch", reason="PyTorch is only for training")
    from training.trainer import train

    def run(checkpoint, breaks=None):
        torch.manual_seed(0)
        network, calls = torch.nn.Linear(3, 2), []

        def loss(rng):
            calls.append(None)
            if len(calls) == breaks:
                raise KeyboardInterrupt
            return (network(torch.tensor(rng.random((4, 3), np.float32))) - 1).square().mean()

        train(network, loss, str, steps=80, rate=0.1, checkpoint=tmp_path / checkpoint)
        return network.weight.tolist(), len(calls)

    with pytest.raises(KeyboardInterrupt):
        run("cut.pt", breaks=32)
    assert run("cut.pt") == (run("whole.pt")[0], 50)
