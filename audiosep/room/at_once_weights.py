"""How people who talk at once are found. Written by benchmarks/fit_at_once.py.

Fitted on simulated and measured rooms (R3VIVAL, Aachen AIR), with voices from LibriSpeech, CMU
ARCTIC and VCTK, and ten recorded noises.
"""

from audiosep.models.network import Network

# fmt: off
PATH = Network({
    "in company": (0.7796, -0.3693, -1.445, 1.673, -1.285),
    "follows one": (0.403, 2.394, -0.333, -0.1954, -1.442),
    "against the first": (0.1918, -0.0735, -0.2164, 0.3435, 0.6617),
    "against the next": (0.6515, -0.6455, -0.2137, -0.09587, -0.4798),
    "against the echoes": (0.4648, -0.4296, -0.1754, -0.5802, 0.08667),
    "in all bands": (0.08994, 0.7447, 0.4036, 1.516, 0.4604),
    "leads": (0.4585, -0.05882, -0.05718, -0.7752, 0.4213),
    "comes with another": (-0.1747, 0.09238, 0.4137, -0.8761, -1.506),
    "rank": (-0.2346, 0.4568, -0.2398, 0.3405, 0.6587),
    "bias": (0.4268, 0.357, 0.09995, 2.378, 2.502),
}, (-1.095, -0.829, -1.756, 1.855))
AT_ONCE = Network({
    "second path": (1.453, 0.09641, 0.1405, 2.185),
    "second way": (0.7575, -0.3146, -0.4927, 0.6011),
    "paths switch": (1.384, -1.857, -2.951, 2.266),
    "ways switch": (0.693, -2.317, -3.759, 3.129),
    "ways explain more": (1.213, -1.778, -2.845, 2.504),
    "ways explain all": (-3.302, 2.434, 3.942, 0.6141),
    "several have the floor": (0.03199, -0.1513, -0.2513, 0.476),
    "length of a turn": (-0.3807, 0.2327, 0.3755, -0.4741),
    "bias": (-2.513, 3.563, 5.727, -5.455),
}, (-1.284, -2.089, 1.776))
WALKING = Network({
    "second path": (-2.74,),
    "second way": (3.578,),
    "paths switch": (-8.979,),
    "ways switch": (8.688,),
    "ways explain more": (6.786,),
    "ways explain all": (11.55,),
    "several have the floor": (-0.8542,),
    "length of a turn": (-0.4955,),
    "bias": (-4.029,),
}, ())
