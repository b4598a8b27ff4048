"""Every key of a preset, with its type, range, default and meaning.

Each method has its own tables, so that a key which a method would ignore is an error.
"""

from audiosep.preset.schema.base import Auto, Preset
from audiosep.preset.schema.cascade import Cascade
from audiosep.preset.schema.dereverb import Dereverb
from audiosep.preset.schema.exemplar import Cofactor, ExemplarPreset
from audiosep.preset.schema.fasst import Fasst
from audiosep.preset.schema.gaussian import Gaussian
from audiosep.preset.schema.guided import Guided, Labelled, Scored
from audiosep.preset.schema.nmf import BlindNmf
from audiosep.preset.schema.nmf2d import Deconvolution, Emd
from audiosep.preset.schema.room import Room
from audiosep.preset.schema.supervised import Cmf, Cmfwisa, Cplca, Supervised

METHODS: dict[str, type[Preset]] = {
    "auto": Auto,
    "cascade": Cascade,
    "dereverb": Dereverb,
    "gaussian": Gaussian,
    "room": Room,
    "nmf": BlindNmf,
    "nmf2d": Deconvolution,
    "emd": Emd,
    "fasst": Fasst,
    "supervised": Supervised,
    "cmf": Cmf,
    "cmfwisa": Cmfwisa,
    "cplca": Cplca,
    "exemplar": ExemplarPreset,
    "cofactor": Cofactor,
    "labelled": Labelled,
    "scored": Scored,
    "guided": Guided,
}
