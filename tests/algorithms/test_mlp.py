import numpy as np

from audiosep.algorithms.mlp import Network


def test_it_computes_its_formula_over_cues_that_broadcast():
    rng = np.random.default_rng(0)
    a, b, table = rng.random((300, 70)), rng.random(70), rng.standard_normal((3, 4))
    network = Network(dict(zip(["a", "b", "bias"], table, strict=True)), (1, -2, 3))
    units = a[..., None] * table[0] + b[:, None] * table[1] + table[2]
    slow = units[..., 0] + np.maximum(units[..., 1:], 0) @ [1, -2, 3]
    assert np.allclose(network({"b": b, "a": a, "unused": 0}), slow, atol=1e-4)
    assert np.isclose(network({"a": a[0, 0], "b": b[0]}), slow[0, 0], atol=1e-4)
