"""geokern's jobs as functions, which take paths or frames and return DataFrames.

Each runs the geokern program, with its keywords as the flags: `h_km=30` is `--h-km 30`, and
`from_` is `--from`. A keyword that is left out, or None, has the program's own default.
"""

from . import _jobs
from ._jobs import *  # noqa: F403
from ._program import GeokernError, GeokernWarning, UsageError, program

__all__ = ["GeokernError", "GeokernWarning", "UsageError", "program"]
__all__ += _jobs.__all__
