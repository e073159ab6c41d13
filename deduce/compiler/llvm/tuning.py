"""What LLVM may do to a kernel."""

from __future__ import annotations

from typing import NamedTuple


class Tuning(NamedTuple):
    # Whether a product and a sum may become one instruction. That rounds once, where Python rounds twice.
    fuses: bool = True
    # Whether LLVM vectorises and unrolls loops. Those made from rules are vectorised already, and most are
    # too short to gain by unrolling.
    vectorises: bool = False


USUAL_TUNING = Tuning()
