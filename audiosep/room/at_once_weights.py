"""How people who talk at once are found. Written by benchmarks/fit_at_once.py.

Fitted on simulated and measured rooms (R3VIVAL, Aachen AIR), with voices from LibriSpeech, CMU
ARCTIC and VCTK, and ten recorded noises.
"""

from audiosep.models.network import Network

# fmt: off
PATH = Network({
    "rises": (1.035, 0.4964, 1.302, 0.05161, 1.032, 0.6957),
    "rises against the most": (0.9767, -0.3661, 0.648, -0.9008, -0.9996, 0.528),
    "in company": (-1.39, -0.9373, 0.7382, 0.04822, -1.168, 1.844),
    "follows one": (1.524, -1.212, 0.8041, 1.5, 0.4564, -1.175),
    "against the first": (0.06084, 0.5402, 0.346, -0.0489, -0.3771, -0.2803),
    "against the next": (0.1496, -0.8988, -0.2069, 0.7527, -0.3807, -0.4399),
    "against the echoes": (0.2679, -0.1242, -0.2886, 0.5715, -0.4414, 0.4442),
    "in all bands": (-1.209, 0.2252, -0.666, 0.2687, 1.74, 0.4793),
    "leads": (0.249, 0.3663, -0.8712, -0.3478, 0.3521, 0.6857),
    "comes with another": (0.1797, -0.4738, 0.3561, 0.5266, 1.07, 1.038),
    "rank": (0.4215, 0.6819, 0.8179, 0.6974, 0.4484, -0.4618),
    "bias": (-3.812, 0.9163, -3.398, -4.046, -2.595, -0.2921),
}, (1.534, -1.784, 1.458, -1.803, 1.51))
AT_ONCE = Network({
    "second path": (1.842, 1.241, 1.655, -1.122),
    "second way": (0.6375, -0.3576, -0.4716, 2.261),
    "paths switch": (2.392, -1.73, -2.265, -0.2493),
    "ways switch": (2.459, -1.289, -1.714, 4.912),
    "ways explain more": (0.4641, -0.256, -0.3033, 3.136),
    "ways explain all": (-5.121, -0.4311, -0.5985, -1.114),
    "several have the floor": (1.122, 0.08979, 0.1159, 0.4929),
    "length of a turn": (-0.08025, 0.4517, 0.5996, -0.4427),
    "bias": (-4.594, 1.645, 2.153, -4.198),
}, (-1.243, -1.643, 2.221))
WALKING = Network({
    "second path": (-2.13,),
    "second way": (3.254,),
    "paths switch": (-7.82,),
    "ways switch": (4.263,),
    "ways explain more": (7.257,),
    "ways explain all": (7.707,),
    "several have the floor": (-0.891,),
    "length of a turn": (-0.4362,),
    "bias": (-0.9596,),
}, ())
