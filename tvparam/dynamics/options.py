"""Settings."""

from tvparam.support.options import Options


class SimulateOptions(Options):
    pass


class AnalyzeOptions(Options):
    pass
