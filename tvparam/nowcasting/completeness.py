"""The share of each period's final count that is in the file by now."""

from dataclasses import dataclass, replace

import numpy as np

from tvparam.data.periods import Periods
from tvparam.support.arrays import Flags, Floats

# With less than this share of its cases in, a period says little.
SEEN = 0.5
# So does a period with fewer cases than this within a week, a generation or a report on either side.
FEW_CASES = 10
# A count whose share is within this of 1, and as sure, counts as complete.
COMPLETE = 0.02


@dataclass(frozen=True, eq=False)
class ReportedShares:
    """How much of each period's final count has been reported."""

    periods: Periods
    share: Floats
    """Zero for a period that is left out."""
    sd: Floats
    """The standard deviation of the share's logarithm."""

    @classmethod
    def complete(cls, periods: Periods) -> "ReportedShares":
        return cls(periods, np.ones(len(periods)), np.zeros(len(periods)))

    def __getitem__(self, chosen: slice) -> "ReportedShares":
        return ReportedShares(self.periods[chosen], self.share[chosen], self.sd[chosen])

    @property
    def unsettled(self) -> Flags:
        """True from the first period on that is not yet complete, or not surely so."""
        return np.maximum.accumulate((np.abs(self.share - 1) > COMPLETE) | (self.sd > COMPLETE))

    @property
    def usable(self) -> int:
        """The number of periods up to the last one that is not left out."""
        return int(np.flatnonzero(self.share > 0).max(initial=0)) + 1

    def over(self, others: Periods) -> "ReportedShares":
        """The means over other periods. A period that is not covered counts as complete."""
        missing, sd = (
            np.nan_to_num(self.periods.totals_over(values * self.periods.lengths, others)) / others.lengths
            for values in (1 - self.share, self.sd)
        )
        return ReportedShares(others, 1 - missing, sd)

    def leaving_out_after(self, day: np.datetime64) -> "ReportedShares":
        return replace(self, share=np.where(self.periods.ends > day, 0, self.share))
