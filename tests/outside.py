"""ffmpeg and ffprobe, as judges of what was written."""

import json
import re
import shlex
import shutil
import subprocess

import numpy as np
import pytest

needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffprobe"), reason="ffmpeg is not installed")


def ffmpeg(words, *more):
    command = ["ffmpeg", "-nostdin", "-v", "error", "-y", *shlex.split(words), *more]
    return subprocess.run(command, capture_output=True, check=True).stdout


def probe(path):
    shown = "-show_format", "-show_streams", "-show_chapters"
    command = ["ffprobe", "-v", "error", "-of", "json", *shown, f"file:{path}"]
    return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)


def tags(path):
    found = probe(path)
    both = found["streams"][0].get("tags", {}) | found["format"].get("tags", {})
    return {name.lower(): text for name, text in both.items()}


def ebur128(path):
    """LUFS and dBTP."""
    command = ["ffmpeg", "-nostdin", "-i", f"file:{path}", "-vn", "-af", "ebur128=peak=true"]
    log = subprocess.run([*command, "-f", "null", "-"], capture_output=True, text=True).stderr
    found = re.search(r"I: +(\S+) LUFS.*Peak: +(\S+) dBFS", log.rpartition("Summary")[2], re.S)
    return float(found[1]), float(found[2])


def beside_the_picture(path, rate):
    """The first audio track in mono, from the time of the first picture, with gaps as silence."""
    start = next(s["start_time"] for s in probe(path)["streams"] if s["codec_type"] == "video")
    timed = f"asetpts=PTS-{start}/TB,aresample={rate}:async=1:min_hard_comp=0.01:first_pts=0"
    data = ffmpeg(f"-copyts -i {path} -map 0:a:0 -af {timed} -ac 1 -f f32le -")
    return np.frombuffer(data, np.float32)
