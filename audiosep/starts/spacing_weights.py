"""The log odds of a room against a mix. Written by training/cues/fit_routes.py.

Fitted on voices from LibriSpeech, CMU ARCTIC and VCTK, songs from MIR-1K, SiSEC and
"Everything is Free", Bach10, ten recorded noises, and simulated and measured rooms.
"""

from audiosep.algorithms.mlp import Network

# fmt: off
SPACED = Network({
    "delay of the peak": (0.2408, -0.1993, 0.1331, 0.1099, 0.01502),
    "at once": (0.2284, -0.5033, -0.1825, -0.001275, 0.3954),
    "peak": (1.596, 0.1258, -2.235, 0.8522, 1.055),
    "oddness": (0.6816, -1.531, -0.3571, 0.8064, 1.203),
    "lasting phases": (2.053, -1.941, 0.3898, 1.976, 0.2094),
    "bass in phase": (1.511, -2.495, 0.4481, 0.5776, 0.9133),
    "middle in phase": (-0.462, 0.9003, -0.235, 0.9314, -1.136),
    "treble in phase": (-0.2907, 0.1336, -0.8126, -0.7144, 0.09846),
    "bias": (-1.256, -0.4322, -0.08134, 0.6766, 2.562),
}, (-2.094, -0.827, 1.477, 1.766))
