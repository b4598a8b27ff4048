"""Every key of a preset, with its type, range, default and meaning.

Each method has its own tables, so that a key which a method would ignore is an error.
"""

from audiosep.recipe.schema.base import Auto, Common
from audiosep.recipe.schema.cascade import Cascade
from audiosep.recipe.schema.exemplar import Cofactor, Guided
from audiosep.recipe.schema.fasst import Fasst
from audiosep.recipe.schema.gaussian import Gaussian
from audiosep.recipe.schema.nmf import BlindNmf
from audiosep.recipe.schema.nmf2d import Deconvolution, Emd
from audiosep.recipe.schema.supervised import Cmf, Cmfwisa, Cplca, Supervised

METHODS: dict[str, type[Common]] = {
    "auto": Auto,
    "cascade": Cascade,
    "gaussian": Gaussian,
    "nmf": BlindNmf,
    "nmf2d": Deconvolution,
    "emd": Emd,
    "fasst": Fasst,
    "supervised": Supervised,
    "cmf": Cmf,
    "cmfwisa": Cmfwisa,
    "cplca": Cplca,
    "exemplar": Guided,
    "cofactor": Cofactor,
}
