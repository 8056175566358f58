"""Settings."""

from tvparam.support.options import Options


class BacktestOptions(Options):
    pass
