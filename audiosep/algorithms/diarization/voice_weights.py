"""Whether two groups of windows are one person's. See training/cards/speakers.md."""

from audiosep.algorithms.mlp import Network

# fmt: off
ONE_PERSON = Network({
    "distance": (-1.889, -0.6457, -1.438, -0.6765),
    "for their spread": (-0.9788, -0.2216, -0.2379, 0.2341),
    "alternate": (0.379, -0.6455, -0.3473, -0.4724),
    "alternate over chance": (1.055, 0.6644, 0.1515, -0.489),
    "scatter": (0.2374, 0.143, 0.7012, 0.2408),
    "size of the smaller": (-0.9367, 0.2373, -0.5428, -0.5199),
    "size of the larger": (0.06389, 1.155, -0.2032, -0.4775),
    "scatter of the smaller": (-0.8991, 0.4366, 0.557, 0.4047),
    "scatter of the larger": (0.001105, 0.237, 0.5917, 0.1628),
    "stays of the smaller": (-1.862, -2.158, 2.484, -0.03321),
    "stays of the larger": (-0.141, -1.113, 0.02625, -0.8071),
    "overlap of the smaller": (1.692, -0.3431, -3.014, 0.8257),
    "overlap of the larger": (-3.971, -0.8905, 1.021, 0.9798),
    "fullness of the smaller": (6.294, -8.28, 4.982, 1.054),
    "fullness of the larger": (10.64, -8.06, 13.33, -15.21),
    "bias": (-2.76, 4.077, -2.292, 6.656),
}, (1.381, 1.499, 1.226))
PROBES = {
    "ONE_PERSON": (-1.702, 0.2906, -0.3031, 0.4581, -2.064, 0.6801, 0.7385, -1.778, -1.642, 0.5838, 0.5474, 0.9883, 1.041, 0.3953, 0.4163),
}
"""The features of a fixed signal, as they were then."""
