"""The log odds of speech against song. Written by training/cues/fit_routes.py.

Fitted on voices from LibriSpeech, CMU ARCTIC and VCTK, songs from MIR-1K, SiSEC and
"Everything is Free", Bach10, ten recorded noises, and simulated and measured rooms.
"""

from audiosep.algorithms.mlp import Network

# fmt: off
SPOKEN = Network({
    "unbroken pitch": (-2.535, -5.209, 2.306, 5.292, -3.422, -1.828, -4.101),
    "still pitch": (-1.588, 3.07, -0.6003, 1.567, 1.303, -0.9501, 1.723),
    "in a scale": (-1.092, -2.351, 0.8633, -0.3477, -1.602, -0.4018, -0.06508),
    "high pitch": (-1.761, 0.4871, 0.2333, 1.102, -1.063, -0.9011, 1.753),
    "loud partials stay for a syllable": (-1.227, -0.1127, 1.99, 0.1976, -5.151, -0.946, -2.802),
    "loud partials stay for a word": (1.512, 0.1009, -4.399, 0.8417, 3.945, 1.562, -6.775),
    "all partials stay for a syllable": (-0.7436, -2.942, 1.626, -1.437, -2.555, 1.107, -2.738),
    "all partials stay for a word": (-1.381, -6.644, -2.353, 1.028, -3.685, -1.094, 4.99),
    "syllables": (-0.1526, -0.4666, 0.006148, -0.5122, 0.1358, -0.1938, 0.5515),
    "pauses": (-0.01148, -0.1503, -0.2979, 1.06, 1.387, -0.02667, -0.9271),
    "bass": (-2.493, -0.5306, 2.994, -1.734, 0.4963, -1.76, -1.7),
    "beat": (-1.001, -1.142, 1.345, -0.3705, 2.103, -0.4926, 1.075),
    "bias": (3.564, 2.843, -2.449, -2.412, 4.288, 2.306, 1.932),
}, (1.89, -1.271, -1.512, -1.781, 1.159, -1.85))
