"""Sources that were heard alone, and learnt."""

from collections.abc import Sequence

from audiosep.checks import check_name
from audiosep.errors import InputError
from audiosep.guides import Guide
from audiosep.models.bases import Bases
from audiosep.preset.schema.base import MAX_SOURCES


class TrainedSources(Guide):
    kind, route = "bases", ("supervised", "bases were given")
    advice = "; make them with train-bases"

    def __init__(self, bases: Sequence[Bases]) -> None:
        if not isinstance(bases, Sequence) or not all(isinstance(one, Bases) for one in bases):
            raise InputError("'bases' must be a list of Bases, from train_bases or load_bases.")
        if len(bases) > MAX_SOURCES:
            raise InputError(f"there are {len(bases)} bases, and the limit is {MAX_SOURCES}.")
        self.bases = bases
        for name in self.names:
            check_name(name, InputError)
            if [one.casefold() for one in self.names].count(name.casefold()) > 1:
                raise InputError(f"two bases are named '{name}'; train one with another --name.")

    @property
    def names(self) -> list[str]:
        return [one.name for one in self.bases]

    def stems(self, sources: int | None) -> list[str]:
        """One for each of the bases, then any that are learnt from the mixture."""
        first, count = self.bases[0], len(self.bases)
        for other in self.bases[1:]:
            for key in ("window_ms", "exponent"):
                if (own := getattr(first, key)) != (theirs := getattr(other, key)):
                    raise InputError(
                        f"the bases '{first.name}' and '{other.name}' cannot be combined: their "
                        f"{key} is {own:g} and {theirs:g}; train them alike."
                    )
        return self.with_others(sources or max(count, 2))
