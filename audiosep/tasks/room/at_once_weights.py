"""How people who talk at once are found. See training/cards/at_once.md."""

from audiosep.algorithms.mlp import Network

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
    "paths differ in level": (-0.4995, -0.03846, -1.046, -0.2277, 0.07088),
    "paths are both speech": (-0.05902, -0.4122, 0.9532, 0.301, 0.231),
    "paths differ in timbre": (0.00498, 0.3059, 0.001433, -0.1375, -0.3681),
    "ways differ in level": (-0.788, -0.6217, -0.5274, -0.2696, 0.423),
    "ways are both speech": (1.137, 1.6, 1.072, -0.6879, -1.325),
    "ways differ in timbre": (0.08715, 0.2855, -0.1761, 0.1045, -0.1362),
    "pauses": (-6.793, -2.814, -2.341, 1.142, 1.25),
    "second path": (0.9342, 1.271, -0.5278, 1.169, 1.564),
    "second way": (1.645, 0.04412, -0.4598, -0.6085, -0.6913),
    "paths switch": (0.8623, -1.935, -0.3871, 1.945, -0.7955),
    "ways switch": (2.332, -1.977, -2.691, -0.8786, -0.5692),
    "ways explain more": (2.538, -0.3371, -0.4975, -4.442, 0.2915),
    "ways explain all": (1.47, -2.195, -1.479, -7.461, 1.858),
    "several have the floor": (0.1984, 0.8513, 0.1152, 1.097, 0.2418),
    "length of a turn": (-0.2895, 0.3033, -0.08818, 0.1634, 0.2493),
    "bias": (-2.009, 1.874, 2.591, -0.6129, -0.3331),
}, (-1.486, -1.295, 1.843, -1.436))
WALKING = Network({
    "paths differ in level": (-0.6801,),
    "paths are both speech": (0.2873,),
    "paths differ in timbre": (-0.1576,),
    "ways differ in level": (0.07567,),
    "ways are both speech": (-0.1563,),
    "ways differ in timbre": (0.173,),
    "pauses": (-4.885,),
    "second path": (-3.822,),
    "second way": (3.874,),
    "paths switch": (-7.435,),
    "ways switch": (4.245,),
    "ways explain more": (7.817,),
    "ways explain all": (11.97,),
    "several have the floor": (-0.6011,),
    "length of a turn": (-0.6728,),
    "bias": (0.3235,),
}, ())
PROBES = {
    "PATH": (0.04879, 0.0, 0.0, 5.166, 5.455, 0.05523, 0.1129, -0.2111, 0.6931),
    "AT_ONCE": (0.1552, 0.3675, 0.06672, 0.1552, 0.3675, 0.06672, 0.25, 0.1522, 0.1522, 0.5924, 0.5924, 0.0, 0.0, 0.0, 0.0),
    "WALKING": (0.1552, 0.3675, 0.06672, 0.1552, 0.3675, 0.06672, 0.25, 0.1522, 0.1522, 0.5924, 0.5924, 0.0, 0.0, 0.0, 0.0),
}
"""The features of a fixed signal, as they were then."""
