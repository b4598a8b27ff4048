"""Run the ordinary inputs of ../shared/awkward: python -m benchmarks.quality.awkward

One of the probes of `pull_up` lies in a pause, and so misplaces even a track against itself. That
case is left out, and the tests of `align` cover its drift.
"""

import os
import re
import sys
import tempfile

from benchmarks.scores import CORPUS, board

check = CORPUS.parent / "awkward" / "check"
cases = re.findall(r"^@case\ndef (\w+)", check.read_text(), re.MULTILINE)
with tempfile.TemporaryDirectory() as folder:
    os.chdir(folder)
    done = board("awkward/check", *(name for name in cases if name != "pull_up"))
print(done.stdout + done.stderr)
sys.exit(done.returncode)
