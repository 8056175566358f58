"""The options that `simulate`, `analyze` and `fit` share."""

from tvparam.cli.options import MODEL, WORK, option

SOLVER = {
    "solver": option(str, "rk4 or daily. Default: rk4, unless the model is discrete.", metavar="NAME"),
    "step": option(float, "The step of rk4. Default: halved until the result settles.", metavar="DAYS"),
}
NO_DATA = {
    "model": option(str, "A built-in model or a model file. Default: sveiar.", metavar="NAME|FILE"),
    "set": MODEL["set"],
    "population": option(str, "The number of people.", metavar="N"),
    "seed": WORK["seed"],
    "jobs": WORK["jobs"],
}
