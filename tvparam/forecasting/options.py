"""Settings."""

from tvparam.support.options import Options


class ForecastOptions(Options):
    pass


class TrainOptions(Options):
    pass
