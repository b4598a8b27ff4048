"""Write the man pages, and the tables in docs/keys.md, from the command and the schema."""

import inspect
from pathlib import Path

import click

from audiosep import __version__
from audiosep.cli.main import main
from audiosep.preset import catalogue
from audiosep.preset.keys import keys_of, spell
from audiosep.preset.resolve import resolve
from audiosep.preset.schema import METHODS

ROOT = Path(__file__).parents[1]
MARK = "<!-- The rest is written by `make manual`. -->\n"

STATUSES = {
    "0": "Done.",
    "1": "An input could not be used, or an output could not be written.",
    "2": "Wrong usage or preset.",
    "3": "A quality gate failed.",
    "130": "Interrupted.",
}

ENVIRONMENT = {
    "NUMBA_NUM_THREADS": "Threads to use; all cores by default.",
    "NUMBA_CACHE_DIR": "Where compiled kernels are kept; by default beside the package.",
    "TMPDIR": "Where the audio of a run is held.",
    "_AUDIOSEP_COMPLETE": "Set to bash_source, zsh_source or fish_source, prints the script that "
    "completes commands, options and preset names.",
}


def roff(text):
    escaped = text.replace("\\", "\\e").replace("-", "\\-")
    return "\n".join("\\&" * line.startswith((".", "'")) + line for line in escaped.splitlines())


def items(heading, pairs, level="SH"):
    return [f'.{level} "{heading}"', *(f".TP\n\\fB{roff(a)}\\fR\n{roff(b)}" for a, b in pairs)]


def example(text):
    return [".SH EXAMPLES", ".nf", roff(inspect.cleandoc(text)), ".fi"]


def page(name, section, summary, body):
    others = ["audiosep(1)", *(f"audiosep-{one}(1)" for one in main.commands), "audiosep-preset(5)"]
    lines = [
        f'.TH {roff(name.upper())} {section} "" "audiosep {__version__}" "audiosep manual"',
        f".SH NAME\n{roff(name)} \\- {roff(summary)}",
        *body,
        '.SH "SEE ALSO"',
        roff(", ".join(one for one in others if one != f"{name}({section})")),
    ]
    return ROOT / f"man/man{section}/{name}.{section}", "\n".join(lines) + "\n"


def command_page(name, command):
    context = click.Context(command, info_name=name, **main.context_settings)
    text, _, examples = inspect.cleandoc(command.help).partition("\b\n")
    params = command.get_params(context)
    options = [one.get_help_record(context) for one in params if isinstance(one, click.Option)]
    body = [
        f".SH SYNOPSIS\n.B {name}\n{roff(' '.join(command.collect_usage_pieces(context)))}",
        ".SH DESCRIPTION\n" + roff(text.strip()).replace("\n\n", "\n.PP\n"),
        *items("OPTIONS", options),
    ]
    if command is main:
        body += items("COMMANDS", [(k, v.get_short_help_str(99)) for k, v in main.commands.items()])
        body += items("ENVIRONMENT", ENVIRONMENT.items())
    body += items("EXIT STATUS", STATUSES.items()) + example(examples.partition(":")[2])
    return page(name.replace(" ", "-"), 1, command.get_short_help_str(99).rstrip("."), body)


def key_groups():
    """The keys that every preset has, then each method's own."""
    common = keys_of("auto")
    yield "Every method", common
    for method in METHODS:
        if own := {name: key for name, key in keys_of(method).items() if name not in common}:
            yield f"Method {method}", own


def preset_page():
    body = [
        ".SH DESCRIPTION",
        "A preset is a TOML file. It names a \\fBmethod\\fR, or \\fBextends\\fR another preset,",
        "given by name or by a path relative to the file, and then sets the keys that differ.",
        ".SH KEYS",
    ]
    for heading, keys in key_groups():
        entries = [
            (f"{name} = {spell(key.default)}", f"{key.description} Takes {key.accepts}.")
            for name, key in keys.items()
        ]
        body += items(heading, entries, "SS")
    body += example('extends = "room"\nsources = 3\nfit.iterations = 40')
    return page("audiosep-preset", 5, "settings for audiosep separate", body)


def preset_tables():
    lines = ["", "## Shipped presets", "", "| Preset | Method | For |", "|---|---|---|"]
    for name in catalogue.names():
        preset = resolve(name).preset
        lines.append(f"| `{name}` | {preset.method} | {preset.description} |")
    for heading, keys in key_groups():
        lines += [
            "",
            f"## {heading}",
            "",
            "| Key | Default | Meaning | Takes |",
            "|---|---|---|---|",
        ]
        for name, key in keys.items():
            lines.append(
                f"| `{name}` | `{spell(key.default)}` | {key.description} | {key.accepts} |"
            )
    path = ROOT / "docs/keys.md"
    return path, path.read_text().partition(MARK)[0] + MARK + "\n".join(lines) + "\n"


def files():
    """The text that each generated file should hold."""
    pages = [command_page(f"audiosep {name}", one) for name, one in main.commands.items()]
    return dict([command_page("audiosep", main), *pages, preset_page(), preset_tables()])


if __name__ == "__main__":
    for path, text in files().items():
        path.parent.mkdir(exist_ok=True)
        path.write_text(text)
