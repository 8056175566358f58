"""How far to widen the paths of the network of rates, judged by its errors on days that it has not learnt."""

import numpy as np
import torch

from tvparam.data.paths import quantiles_of
from tvparam.estimation.identifiability import ObservedModel
from tvparam.forecasting.neural.rate_network import RateNetwork
from tvparam.forecasting.neural.rollout import calibrated
from tvparam.forecasting.targets import QUANTILES, covered
from tvparam.forecasting.training.rate_examples import RateExamples
from tvparam.forecasting.training.rate_loss import published_of, sample_changes
from tvparam.support.progress import track

# The factors that are tried: 1, 1.05 and so on to 2.
SPREADS = np.arange(100, 205, 5) / 100
_COVERAGE = 0.91
_PATHS = 100
_BATCH = 128


def calibrate(network: RateNetwork, observed_model: ObservedModel, examples: RateExamples) -> float:
    """The least of `SPREADS` at which the 90% band of the cases holds 91% of reports, in every week ahead.

    The network will meet other places and years, which surprise it more than these examples do. So the aim
    is a point above 90%, and the week with the lowest coverage has to reach it.
    """
    enough = (
        s
        for s in track(SPREADS, "Calibrating", len(SPREADS))
        if coverage(network, observed_model, examples, s)[0].min() >= _COVERAGE
    )
    return float(next(enough, SPREADS[-1]))


@torch.no_grad()
def coverage(
    network: RateNetwork, observed_model: ObservedModel, examples: RateExamples, spread: float
) -> np.ndarray:
    """[signal, week]: the share of the weekly reports that lie in the 90% band."""
    inside = []
    for rows in torch.split(torch.arange(len(examples)), _BATCH):
        batch = examples.take(rows, network.device)
        changes = calibrated(
            observed_model, network.spec, sample_changes(network, batch.inputs, _PATHS), float(spread)
        )
        reports = published_of(observed_model, network.spec, batch.inputs, changes)
        quantiles = quantiles_of(reports.movedim(1, -1).cpu().numpy(), QUANTILES, whole=True)
        truth = batch.truth.cpu().numpy().round()
        inside.append(covered(truth, quantiles, 90))
    return np.asarray(np.concatenate(inside).mean(axis=0))
