import ast
import re
from dataclasses import dataclass
from pathlib import Path

import pytest

import audiosep
from audiosep.api.wording import exported, in_library_terms

_ABOVE_THE_LIBRARY = {"cli", "jobs", "files", "schema", "wording.py"}


def test_an_error_keeps_its_type_and_names_the_argument():
    with pytest.raises(audiosep.PresetError, match=r"^`overrides`: 'fit\.--set' is not a key"):
        exported(audiosep.separate)([0.0], 8000, overrides={"fit.--set": 1})


def test_warnings_too_but_not_the_users_own_words():
    @dataclass
    class Result:
        warnings: list[str]

    found = exported(lambda: Result(["The stem 'a -n b' of take-n is silent; lower -n."]))()
    assert found.warnings == ["The stem 'a -n b' of take-n is silent; lower `sources`."]


def test_no_message_below_the_command_keeps_a_flag():
    root, left = Path(audiosep.__file__).parent, []
    for path in root.rglob("*.py"):
        if not _ABOVE_THE_LIBRARY & {*path.relative_to(root).parts}:
            nodes = list(ast.walk(ast.parse(path.read_text())))
            docstrings = {node.value for node in nodes if isinstance(node, ast.Expr)}
            for node in {*nodes} - docstrings:
                if isinstance(node, ast.Constant) and isinstance(node.value, str):
                    text = in_library_terms(node.value)
                    left += re.findall(r"(?:^| )(--[a-z-]+|-[jnop])(?=[ .,;:]|$)", text)
    assert left == []
