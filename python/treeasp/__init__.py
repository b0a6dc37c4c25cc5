"""Exact answer set counting by dynamic programming over tree decompositions.

>>> import treeasp
>>> treeasp.count("{a; b}.")
4
>>> treeasp.compile("1 {a; b; c}.").count(assume="not a")
3
"""

from ._circuit import Circuit
from ._costs import Costs
from ._errors import (
    ClingoError,
    Error,
    GroundingWarning,
    InputError,
    MemoryLimitError,
    TimeLimitError,
    UsageError,
)
from ._estimates import Estimate
from ._learning import Learned, Parameter, Strategy, decide, learn
from ._model import Explanation, Inference, Model, infer
from ._native import VERSION
from ._observer import Observer
from ._options import Options
from ._program import Compiled, Program
from ._results import Marginal, Marginals, Report, Tally
from ._shortcuts import (
    answer_sets,
    best,
    compile,
    consequences,
    costs,
    count,
    estimate,
    log_weight,
    marginals,
    optimum,
    probabilities,
    samples,
    tally,
    weight,
)
from ._slices import Split, merge

__version__ = VERSION

__all__ = [
    "Circuit",
    "ClingoError",
    "Compiled",
    "Costs",
    "Error",
    "Estimate",
    "Explanation",
    "GroundingWarning",
    "Inference",
    "InputError",
    "Learned",
    "Marginal",
    "Marginals",
    "MemoryLimitError",
    "Model",
    "Observer",
    "Options",
    "Parameter",
    "Program",
    "Report",
    "Split",
    "Strategy",
    "Tally",
    "TimeLimitError",
    "UsageError",
    "answer_sets",
    "best",
    "compile",
    "consequences",
    "costs",
    "count",
    "decide",
    "estimate",
    "infer",
    "learn",
    "log_weight",
    "marginals",
    "merge",
    "optimum",
    "probabilities",
    "samples",
    "tally",
    "weight",
]
