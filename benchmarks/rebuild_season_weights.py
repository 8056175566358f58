"""Train the shipped network of seasons again, and write it into the package.

    python benchmarks/rebuild_season_weights.py [--at-most N]

Needs TVPARAM_DATA_DIR. It goes on where it stopped; `--at-most` stops it after so many more members.
"""

import argparse
import pickle
from pathlib import Path

import numpy as np
import torch
from rebuild_weights import CREDIT, CUT_OFF, DISEASES
from weekly_tasks import DATA

from tvparam.api._request import open_request
from tvparam.forecasting.neural.season_ensemble import SHIPPED_SEASONS, SeasonEnsemble, load_season_ensemble
from tvparam.forecasting.training.panels import TrainingRegion, panels_of
from tvparam.forecasting.training.season_examples import season_sources
from tvparam.forecasting.training.season_training import STEPS, train_season_network
from tvparam.workflows.training_data import segments_of, training_inputs

WORK, MEMBERS = Path("results/season-weights"), 4
# The seasons of influenza-like illness are those of influenza, and its files hold most of them.
NAMED = {"ili_*": "influenza"} | {pattern: name for pattern, name in DISEASES.items() if name != "covid-19"}


def training_data():
    """The repaired weekly counts up to the cut-off, and the checksums of their files."""
    if not (saved := WORK / "panels.pickle").exists():
        files = sorted((DATA / "diseases").glob("*.csv"))
        inputs = training_inputs(
            open_request("train", files, None, {"until": CUT_OFF, "diseases": NAMED, "jobs": 1})
        )
        regions = [
            TrainingRegion.of(own, inputs.snapshot.regions[name].source)
            for name, own in segments_of(inputs)[0].items()
        ]
        sums = [
            {"file": Path(each["source"]).name, "sha256": each["sha256"]}
            for each in inputs.snapshot.recognised
        ]
        WORK.mkdir(parents=True, exist_ok=True)
        saved.write_bytes(pickle.dumps((panels_of(regions), sums)))
    return pickle.loads(saved.read_bytes())


def save(ensemble, folder):
    folder.mkdir(parents=True, exist_ok=True)
    for name, content in ensemble.files().items():
        (folder / name).write_bytes(content)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--at-most", type=int)
    at_most = parser.parse_args().at_most
    torch.set_num_threads(1)
    panels, sums = training_data()
    folders = [WORK / f"member-{seed}" for seed in range(MEMBERS)]
    for folder in [folder for folder in folders if not folder.exists()][:at_most]:
        seed = folders.index(folder)
        sources = season_sources(panels, np.random.default_rng(seed))
        save(SeasonEnsemble([train_season_network(sources, seed)], {}), folder)
    if all(folder.exists() for folder in folders):
        members = [load_season_ensemble(folder).members[0] for folder in folders]
        about = {"last_day": CUT_OFF, "steps": STEPS, "data": sums, "credit": CREDIT}
        save(SeasonEnsemble(members, about), SHIPPED_SEASONS)
