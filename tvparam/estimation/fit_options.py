"""Settings."""

from tvparam.support.options import Options


class FitOptions(Options):
    pass


class RegressOptions(Options):
    pass
