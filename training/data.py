"""The one list of the data, and the one split of it that every model shares."""

import re
import subprocess
import zlib
from pathlib import Path
from typing import NamedTuple


class Set(NamedTuple):
    name: str
    kind: str
    """speech (clean), talk (by known speakers, and perhaps noisy), singing, song (vocals and
    accompaniment apart), music, noise, room or array."""
    repository: str
    """On GitHub. A set with no `commit` must be brought, or is made here, in this folder."""
    commit: str
    terms: str
    files: str
    """A regular expression for the paths. Its group names the speaker, singer or artist."""
    weight: float = 1
    """How often it is drawn, among the sets of its kind."""
    validation: float | tuple[str, ...] = 0.1
    """The share, or the names, of those who are kept for choosing models."""
    test: tuple[str, ...] = ()
    """Those who are only ever scored."""

    def folder(self, root: Path) -> Path:
        return root / self.repository.replace("/", "+")

    def clips(self, root: Path) -> list[tuple[Path, str]]:
        """Each file, with whom it is by. A set that does not say counts as one person."""
        folder = self.folder(root)
        found = (
            (path, re.fullmatch(self.files, path.relative_to(folder).as_posix()))
            for path in sorted(folder.rglob("*"))
        )
        return [(path, match[1] if match.groups() else "") for path, match in found if match]

    def part(self, who: str) -> str:
        """`training`, `validation` or `test`."""
        if who in self.test:
            return "test"
        if isinstance(self.validation, tuple):
            return "validation" if who in self.validation else "training"
        kept = who and zlib.crc32(who.encode()) % 100 < 100 * self.validation
        return "validation" if kept else "training"


ARRAYS = Set(
    "array-responses",
    "array",
    "brought/array-responses",
    "",
    "CC BY 4.0 (R3VIVAL); MIT (Aachen AIR)",
    r"([a-z]+)-.*\.npy",
    validation=("meeting",),
)
"""Measured responses at 16 kHz, as (place, sample, microphone). A name begins with its room."""

_LEARNERS = Set(
    "speechocean762",
    "speech",
    "jimbozhang/speechocean762",
    "613968e3b0b789fc33936fb5eba1973176ba7d11",
    "Free for commercial use",
    r"WAVE/SPEAKER(\d+)/.*\.WAV",
    weight=2,
)

SETS = [
    ARRAYS,
    _LEARNERS,
    _LEARNERS._replace(name="speechocean762-talk", kind="talk", weight=3),
    Set(
        "coffee-orders",
        "speech",
        "Picovoice/speech-to-intent-benchmark",
        "47b1ca63afe4f08cb83e1f70fec16764879bd130",
        "Apache-2.0",
        r"data/speech/clean/.*\.wav",
        weight=3,
    ),
    Set(
        "wake-words",
        "speech",
        "Picovoice/wake-word-benchmark",
        "84919190fb1891bf0936dcb577d9268e467f876f",
        "Apache-2.0",
        r"audio/.*\.(?:wav|flac)",
    ),
    Set(
        "artikulate",
        "speech",
        "KDE/artikulate-data",
        "1d05cca3d3d2d5f1d0c6886e22ae9195f7ec4579",
        "CC BY-SA 3.0",
        r"courses/basic/(\w+)/.*\.ogg",
        weight=0.5,
        validation=(),
    ),
    Set(
        "gcompris",
        "speech",
        "gcompris/GCompris-voices",
        "c0e8a743b7b4633af06b8dc15bc2b397e456dd6f",
        "CC BY-SA (en, es); public domain (gd)",
        r"(en|es|gd)/words/.*\.ogg",
        weight=0.6,
        validation=(),
    ),
    Set(
        "gcompris-intros",
        "talk",
        "gcompris/GCompris-voices",
        "c0e8a743b7b4633af06b8dc15bc2b397e456dd6f",
        "GPL; public domain (gd)",
        r"(?!es/|kn/|pt/|th/|zh_TW/)(\w+)/intro/.*\.ogg",  # Those may be by several people.
        validation=0.3,
    ),
    Set(
        "fish-fillets",
        "talk",
        "FishFilletsNG/fillets-data",
        "7daaf56dc85500135588037c0bbbb0870b92ec6d",
        "GPL-2.0",
        r"sound/.+/(?:cs/[^-/]+-|nl/[^-/]+)(-?[mv])-[^/]*\.ogg",  # The two leads of each language.
        weight=0.5,
        validation=("-m", "-v"),
    ),
    Set(
        "emo-db",
        "talk",
        "sylaschacko/voice-emotion-analysis",
        "4b0f64c947b84beb43c8b1a7e7a6597a04902f02",
        "CC0, as audEERING republishes the Berlin Database of Emotional Speech",
        r"wav/(\d\d)\w+\.wav",
        weight=0.5,
        validation=(),
    ),
    Set(
        "ased",
        "talk",
        "Ethio2021/ASED_V1",
        "30fee0345cbd37e12dd725fbe69f90522cffb046",
        "None found",
        r"0\d\w+/\w\d-\d+-\d+-\d+-(\d+)\.wav",
        weight=2,
        validation=0.15,
    ),
    Set(
        "azerbaijani-digits",
        "talk",
        "Natavan-A/AudioMNIST_AZ",
        "dbb3577e7c2f311f06655f689f5898360361b8a0",
        "None found",
        r"data/(\d+)/[^/]*\.wav",
    ),
    Set(
        "bangla-emotions",
        "talk",
        "Mahbub96/BanglaSER_Extended",
        "f8c7893cb7fa413dc36ee453dc38fbd4e4c0e6c6",
        "None found",
        r"complete/Actor - (\d+)/[\d-]+-\1\.wav",
        weight=0.5,
        validation=(),
    ),
    Set(
        "makam",
        "singing",
        "MTG/turkish-makam-acapella-sections-dataset",
        "d9126534467bccc96301ed2b53f8ad8172da2823",
        "CC BY 4.0",
        r"(\w+)/.*\.wav",
        validation=("barbaros",),
    ),
    Set(
        "sight-singing",
        "singing",
        "xk-wang/SSVD-v2.0",
        "93d36acd28cc46a53cd698260c0df459ec399056",
        "None found",
        r"train&valid/.*\.flac",
    ),
    Set(
        "legato-vocal",
        "singing",
        "sfzinstruments/legato_vocal_tutorial",
        "fac6461ee4c7f498b23246eced644616fa58d2ec",
        "CC0",
        r"Samples/.*/a/.*\.wav",
        weight=0.15,
    ),
    Set(
        "merry-orks",
        "singing",
        "sfzinstruments/karoryfer.272-merry-orks",
        "a437e2c02014e02710a104a6692193eab8672d0a",
        "CC0",
        r"samples/(?:predrop|vowels|dipthongs|misc)/.*\.wav",
        weight=0.03,
    ),
    Set(
        "mir-1k",
        "song",
        "brought/mir-1k",
        "",
        "None found",
        r"([a-zA-Z]+)_\w+/vocals\.\w+",
        weight=3,
        validation=("bug",),
        test=("Ani", "Kenshin", "abjones", "amy"),
    ),
    Set(
        "everything-is-free",
        "song",
        "brought/everything-is-free",
        "",
        "CC0",
        r"\w+/vocals\.\w+",
    ),
    Set(
        "helland",
        "music",
        "tannerhelland/free-music",
        "f6bfe16f49feab2181075ab86b13b24740592aa6",
        "CC BY 4.0",
        r"mp3/.*\.mp3",
        weight=0.5,
    ),
    Set(
        "supertuxkart",
        "music",
        "clbr/stk",
        "a5f98e81f3c4982d466d1739ef788ff04898cfee",
        "CC BY-SA 3.0",
        r"data/music/(?!dance_cleopatra|SkyVibe).*\.ogg",
        weight=2,
    ),
    Set(
        "red-eclipse-music",
        "music",
        "redeclipse/sounds",
        "ce37957f444a5402b9b5a899032c70453f85db16",
        "CC BY-SA",
        r"music/track_.*\.ogg",
    ),
    Set(
        "beat-feet",
        "music",
        "beat-feet/beat-feet",
        "77985c10eb19c7db811b44f56a4b2b48cb56337e",
        "CC BY-SA 3.0",
        r"android/assets/songs/mp3/.*\.mp3",
    ),
    Set(
        "secret-chronicles",
        "music",
        "Secretchronicles/TSC",
        "6cd32717a940924e70458662ad3082c5a1a6f6ee",
        "CC BY or CC BY-SA, for each file; any other is left out",
        r"tsc/data/music/\w+/(?!courseclear).*\.ogg",
    ),
    Set(
        "tim-beek",
        "music",
        "OpenHV/OpenHV",
        "d507035349b05a774baedbdebd2e60abb6c57895",
        "CC BY 4.0",
        r"mods/hv/bits/audio/(timbeek)/.*\.ogg",
        validation=1,
    ),
    Set(
        "stargate-loops",
        "music",
        "stargatedaw/stargate-sample-pack",
        "dbfd6ec52d4ed53b60bdbea5fc6adf295127c027",
        "CC0",
        r".*/(?:microlag/L|fugue-state-audio/l)oops/(?!.*(?:voxy|vocodiver)).*\.wav",
        weight=0.5,
    ),
    Set(
        "esc-10",
        "noise",
        "karolpiczak/ESC-10",
        "553c8f1743b9dba6b282e1323c3ca8fa76923448",
        "CC BY 3.0",
        r"0(?:0[1235789]|10) - .*/\d-(\d+)-\w\.ogg",  # No babies and no sneezes: those are voices.
        weight=2,
    ),
    Set(
        "cc-sounds",
        "noise",
        "Fris0uman/CDDA-Soundpacks",
        "88586bb600eae4b053a8928bddbd5371d0b1ecc6",
        "CC BY-SA 4.0",
        r"sound/CC-Sounds/environment/.*\.ogg",
        weight=1.5,
    ),
    Set(
        "antum-sounds",
        "noise",
        "AntumMT/mod-sounds",
        "a002ea8e3b254081101ebe5372bdfe4e473dce48",
        "CC0, CC BY or CC BY-SA, for each file",
        r"sounds/(?!.*(?:mermaid|laugh|zombie|undead|ghost|vomit|robot|piano)).*\.ogg",
        weight=1.5,
    ),
    Set(
        "red-eclipse-ambience",
        "noise",
        "redeclipse/sounds",
        "ce37957f444a5402b9b5a899032c70453f85db16",
        "CC0, CC BY or CC BY-SA, for each folder",
        r"ambience/.*\.ogg",
        weight=1.5,
    ),
    Set(
        "kbsim",
        "noise",
        "tplai/kbsim",
        "ba103f3b0afa9dab80447aa2e7e2ed80b6bd80e4",
        "MIT",
        r"src/assets/audio/.*\.mp3",
        weight=0.3,
    ),
    Set(
        "openair",
        "room",
        "burnson/Reverb.js",
        "8b4c4d6c850fe26ae351a3a60d37996bac7331bb",
        "Public domain, CC BY or CC BY-SA, for each file; any other is left out",
        r"Library/.*\.wav",
    ),
]


def usable(one: Set, root: Path) -> list[tuple[Path, str, str]]:
    """The set's files whose terms allow it, with whom each is by and its part of the split."""
    clips = [(path, who, one.part(who)) for path, who in one.clips(root)]
    if one.terms.endswith("left out"):
        return [clip for clip in clips if _commercial(clip[0])]
    if one.repository == _LEARNERS.repository:  # The benchmark's own test part stays one.
        tested = (one.folder(root) / "test/spk2age").read_text().split()[::2]
        return [(path, who, "test" if who in tested else part) for path, who, part in clips]
    return clips


def _commercial(path: Path) -> bool:
    """Whether a text beside the file gives a Creative Commons licence that allows commerce."""
    terms = "".join(text.read_text().lower() for text in path.parent.glob(f"{path.stem}.*txt"))
    return bool(re.search(r"creative ?commons|cc[- ]by", terms)) and not re.search(
        r"non-?commercial|\bnc\b|no derivatives", terms
    )


def fetch(one: Set, root: Path, host: str = "https://github.com") -> None:
    """Check the set's commit out under `root`, unless it is there."""
    if (folder := one.folder(root)).exists():
        return
    aside = folder.with_name(f"{folder.name}.part")
    subprocess.run(["git", "init", "-q", aside], check=True)
    for step in (
        ["fetch", "--depth=1", f"{host}/{one.repository}", one.commit],
        ["checkout", "-q", "FETCH_HEAD"],
    ):
        subprocess.run(["git", "-C", aside, *step], check=True)
    aside.rename(folder)
