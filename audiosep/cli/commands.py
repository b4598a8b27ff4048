"""The subcommands. Each is imported only when it is called, so that help comes at once."""

from collections.abc import Iterator, Mapping
from importlib import import_module

import click

SUMMARIES = {
    "separate": "Split recordings into stems that add up to them.",
    "debleed": "Take the other sources out of each close microphone.",
    "align": "Put recordings from several devices in step.",
    "train-bases": "Learn a source from audio in which it sounds alone.",
    "evaluate": "Score stems against the true ones: SDR, ISR, SIR and SAR.",
    "compare": "Find out which preset or setting separates a data set best.",
    "estimate-order": "Estimate the sources, the NMF2D order and a window.",
    "presets": "List the presets, or print one in full as TOML.",
    "demo": "Synthesise a short piece, separate it, and score it.",
    "compile": "Compile the kernels now, so that no later run has to.",
}
"""The first line of each one's help."""


class Subcommands(Mapping[str, click.Command]):
    """Each is the one command that is defined in the module of its name."""

    def __getitem__(self, name: str) -> click.Command:
        if name not in SUMMARIES:
            raise KeyError(name)
        members = vars(import_module(f"{__package__}.{name.replace('-', '_')}")).values()
        return next(one for one in members if isinstance(one, click.Command) and one.name == name)

    def __iter__(self) -> Iterator[str]:
        return iter(SUMMARIES)

    def __len__(self) -> int:
        return len(SUMMARIES)
