"""The settings of the comparison."""

from datetime import date

from tvparam.support.options import Options


class CompareOptions(Options):
    origin: date | None = None
    """The last training day. By default, the end of the first `lstm.train_share` of the days."""
