"""The other implementations of BSS Eval. Audio is (source, sample, channel)."""

import importlib.util
import warnings
from functools import cache
from pathlib import Path

import numpy as np


def mir_eval_images(references, estimates, permute=True):
    """SDR, ISR, SIR, SAR, and the estimate chosen for each reference."""
    from mir_eval import separation

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return separation.bss_eval_images(references, estimates, permute)


def mir_eval_sources(references, estimates):
    """SDR, SIR, SAR, and the estimate chosen for each reference, on the mean of the channels."""
    from mir_eval import separation

    with warnings.catch_warnings(action="ignore", category=FutureWarning):
        return separation.bss_eval_sources(references.mean(2), estimates.mean(2))


def museval_frames(references, estimates, rate):
    """SDR, ISR, SIR and SAR, as (figure, source, window)."""
    return np.array(_museval_metrics().bss_eval(references, estimates, window=rate, hop=rate)[:4])


@cache
def _museval_metrics():
    """Importing the package would need ffmpeg, which its metrics do not."""
    folder = Path(importlib.util.find_spec("museval").origin).parent
    spec = importlib.util.spec_from_file_location("museval_metrics", folder / "metrics.py")
    module = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
