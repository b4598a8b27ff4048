import math

import pytest

from audiosep.decision import Decision


def test_evidence_becomes_ranked_chances():
    decision = Decision.weighing("talkers", {1: -5000, 2: 1000, 3: 1000 + math.log(3)}, "a test")
    assert (decision.best, decision.runner_up, decision.close) == (3, 2, True)
    assert decision.chances == pytest.approx({3: 0.75, 2: 0.25, 1: 0})
    assert decision.described()["runner_up_chance"] == 0.25


def test_a_clear_or_lone_answer_is_not_close():
    assert not Decision.weighing("kind", {"song": 0, "speech": 5}, "a test").close
    alone = Decision.weighing("kind", {"song": 0}, "a test")
    assert (alone.close, alone.described()["runner_up"]) == (False, None)
