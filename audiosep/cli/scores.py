"""Scores as a table."""

from audiosep.cli import terminal
from audiosep.files.report import Report
from audiosep.files.text import HEADINGS, figure, sums_in_words


def print_scores(
    tracks: list[Report], variant: str, mean: Report | None = None, *, quiet: bool = False
) -> None:
    """The table, then what its columns mean and why any figure is missing."""
    rows, notes = [], []
    for track in tracks:
        prefix = f"{track['name']}/" if len(tracks) > 1 else ""
        for stem in track["stems"]:
            name, estimate = prefix + stem["reference"], stem["estimate"]
            label = name if estimate == stem["reference"] else f"{name} < {estimate}"
            rows.append([label, *(figure(stem[column]) for column in HEADINGS)])
            notes += [f"{name}: {reason}." for reason in dict.fromkeys(stem["reasons"].values())]
            if None not in (stem["sdr"], stem["floor"]) and stem["sdr"] <= stem["floor"]:
                notes.append(f"{name}: no better than not separating.")
        notes += [prefix + sentence for sentence in sums_in_words(track["sums"])]
        notes += [f"{prefix}{name}: no estimate." for name in track["unmatched_references"]]
        notes += [f"{prefix}{name}: no reference." for name in track["unmatched_estimates"]]
    if mean and len(rows) > 1:
        rows.append(["mean", *(figure(mean[column]) for column in HEADINGS)])
    terminal.emit("" if quiet else "\n")
    terminal.table(["reference < estimate", *HEADINGS.values()], rows, labels=1)
    if quiet:
        return
    terminal.say("")
    terminal.explain(f"In dB. {variant}.")
    terminal.say("SDRi: gain over the mixture. floor: the SDR of not separating at all.")
    for note in notes:
        terminal.explain(note)
