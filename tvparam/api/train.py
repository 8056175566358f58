"""`train`: weights for `lstm`, from many regions."""

from dataclasses import dataclass
from typing import Unpack

from tvparam.api._finish import finish
from tvparam.api._request import Config, Data, open_request
from tvparam.api.keywords.commands import TrainKeywords
from tvparam.api.keywords.option import with_keywords
from tvparam.api.result import Result
from tvparam.workflows.train import TrainingData, resumable_training
from tvparam.workflows.training_data import (
    training_inputs,
)


@dataclass(frozen=True, kw_only=True, repr=False, eq=False)
class Training(TrainingData, Result):
    """The result of `train`. It serves as `weights=` or among `methods=`, and so does the folder that it saves."""


@with_keywords(TrainKeywords)
def train(data: Data = None, *, config: Config = None, **options: Unpack[TrainKeywords]) -> Training:
    """Train the many-region network on every region of the data, which may be of different diseases and periods.

    `network` puts a module of your own in the LSTM's place. `fine_tune=True` goes on from the shipped weights,
    and `weights` from others. With `out`, a run that was interrupted goes on where it stopped.

    Parameters
    ----------
    data : DataFrame, path, URL or a list of them, optional
        Default: the config's data, or else the simulated example.
    config : path, optional
        A TOML file of settings, which the other keywords override.
    **options
        Those of `TrainKeywords`.

    Returns
    -------
    Training
        Give it to `weights=`, or among `methods=`. `save` writes a weights folder, and `plot` draws the losses.
    """
    request = open_request("train", data, config, options)
    with resumable_training(training_inputs(request)) as trained:
        return finish(Training, trained, request)
