"""The settings of the nowcast."""

from dataclasses import dataclass

from tvparam.support.delays import Delay


@dataclass(frozen=True)
class NowcastSettings:
    """All that a nowcast depends on beside the data. Every command takes them from the same config keys."""

    reporting_delay: Delay | None = None
    max_delay: int | None = None
    seed: int = 0
