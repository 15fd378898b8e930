"""The Impulse Blanker block. The work is done in C++; this checks the argument's type."""

from ..arguments import whole_number
from ..bindings import selection as native


class impulse_blanker(native.impulse_blanker):
    """Replaces impulses and non-finite samples by what the samples around them predict.

    The same samples are replaced on every channel, with the same weights, so no bearing moves.
    All other samples, and all tags, pass unchanged and keep their offsets. `blanked_fraction()`
    is the share of snapshots replaced since the flowgraph started; the message port "status" gives
    the recent share twice a second.

    Args:
        channels: How many complex streams go in and come out, 1 to 64.
    """

    def __init__(self, channels: int) -> None:
        super().__init__(whole_number("channels", channels))
