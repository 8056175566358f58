"""Settings."""

from tvparam.support.options import Options


class HubverseOptions(Options):
    pass
