"""Settings."""

from tvparam.support.options import Options


class ScenarioOptions(Options):
    pass
