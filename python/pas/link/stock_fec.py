"""gr-fec's LDPC decoder, set up to take true LLRs."""

import math
import os
from typing import Any

from .._arguments import whole
from .alist import read_alist


def stock_ldpc_decoder(alist: str | os.PathLike[str], max_iterations: int = 50) -> Any:
    """A decoder definition for `fec.extended_decoder`, to follow `stock_fec_feed_ff("ldpc")`."""
    from gnuradio import fec

    # gr-fec trusts the file, and crashes on a broken one.
    read_alist(alist)
    path, iterations = os.fspath(alist), whole(max_iterations, "max_iterations")
    try:
        return fec.ldpc_decoder.make(path, math.sqrt(0.5), iterations)
    except TypeError:
        # From GNU Radio 3.10.8 it takes LLRs as they are, and has no sigma.
        return fec.ldpc_decoder.make(path, iterations)
