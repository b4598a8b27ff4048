"""How people who talk at once are found. Written by benchmarks/fit_at_once.py.

Fitted on simulated and measured rooms (R3VIVAL, Aachen AIR), with voices from LibriSpeech, CMU
ARCTIC and VCTK, and ten recorded noises.
"""

from audiosep.models.network import Network

# fmt: off
PATH = Network({
    "in company": (0.7564, 1.35, -0.9132, 0.2134, -1.257),
    "follows one": (-0.3399, -0.1288, 3.142, -1.159, -0.2081),
    "against the first": (0.1739, 0.4686, -0.1506, -0.01493, 0.5839),
    "against the next": (0.2202, -0.2098, -0.4513, -0.1993, -0.4098),
    "against the echoes": (0.3904, -0.3714, -0.3375, -0.5686, 0.2485),
    "in all bands": (-0.2478, 0.4152, -0.1753, 1.354, 0.3563),
    "leads": (0.3937, -0.4115, -0.02431, -0.5442, 0.2912),
    "comes with another": (-0.1397, -0.2774, 0.4727, -0.2478, -1.345),
    "rank": (-0.1541, 0.8545, -0.008047, 0.1183, 0.7978),
    "bias": (0.5553, 1.218, -0.271, 1.652, 1.364),
}, (-1.353, -0.899, -1.362, 1.704))
AT_ONCE = Network({
    "paths differ in level": (-0.6722, 0.2194, -0.3686, -0.7088, 0.3579),
    "paths are both speech": (-0.998, 0.2848, 0.6002, -0.21, 0.4488),
    "paths differ in timbre": (-0.39, 0.7545, 0.03712, -0.1112, -1.079),
    "ways differ in level": (-0.02812, 0.2699, -0.368, -0.4478, 0.6463),
    "ways are both speech": (-0.2991, -0.004292, 0.4613, 0.9113, -1.557),
    "ways differ in timbre": (-0.1931, -0.0696, -0.4292, 0.1987, -0.03813),
    "pauses": (-2.066, 4.966, 0.3294, -0.1949, 3.09),
    "second path": (1.412, 0.499, -1.304, 0.6668, 1.569),
    "second way": (1.234, 0.4687, 0.6586, 0.919, -0.7002),
    "paths switch": (1.299, -2.085, -0.6929, 1.04, -0.5527),
    "ways switch": (2.026, -1.787, -1.257, 2.58, -1.221),
    "ways explain more": (1.807, 0.3716, -1.04, 1.525, -0.202),
    "ways explain all": (-2.159, -3.088, -0.8961, 0.5937, 3.148),
    "several have the floor": (0.5588, 1.254, 0.4023, 0.622, -0.09795),
    "length of a turn": (-0.1543, 0.6991, 0.4726, -0.3072, -0.1434),
    "bias": (-3.443, 0.3741, 0.6343, -2.935, -1.809),
}, (-1.798, -1.237, 1.355, -1.634))
WALKING = Network({
    "paths differ in level": (-0.8226,),
    "paths are both speech": (0.5368,),
    "paths differ in timbre": (0.1788,),
    "ways differ in level": (-0.2067,),
    "ways are both speech": (0.3253,),
    "ways differ in timbre": (0.2285,),
    "pauses": (-4.762,),
    "second path": (-4.043,),
    "second way": (4.088,),
    "paths switch": (-9.799,),
    "ways switch": (4.039,),
    "ways explain more": (7.124,),
    "ways explain all": (10.43,),
    "several have the floor": (-0.9086,),
    "length of a turn": (-0.1494,),
    "bias": (3.384,),
}, ())
