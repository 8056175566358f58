"""Train the shipped weights again, and write them into the package.

    python benchmarks/rebuild_weights.py

Needs TVPARAM_DATA_DIR. If interrupted, it goes on where it stopped.
"""

import json
from pathlib import Path

import pandas as pd
from weekly_tasks import DATA

import tvparam
from tvparam.forecasting.neural.loading import SHIPPED

WORK = Path("results/weights")
CUT_OFF, COVID_CUT_OFF = "2023-09-30", "2021-03-06"
COVID = ("world_to_2021-03-06.csv", "italy_regions.csv", "india_states.csv")
# The first pattern that fits decides. A disease with one file is not named, or the network would learn that file.
DISEASES = {
    "covid_*": "covid-19",
    "flu_*": "influenza",
    "rsv_*": "rsv",
    "dengue_*": "dengue",
    "measles_*": "measles",
    "*": "other",
}
CREDIT = "The publishers and licences of the data are in tvparam's model card, docs/model-card.md."


def training_files(folder):
    """The COVID-19 files end earlier than the others, so cut copies of them are made."""
    files = sorted((DATA / "diseases").glob("*.csv"))
    folder.mkdir(parents=True, exist_ok=True)
    for name in COVID:
        table = pd.read_csv(DATA / "clean" / name, dtype=str, keep_default_na=False)
        files.append(folder / f"covid_{name}")
        table[table["date"] <= COVID_CUT_OFF].to_csv(files[-1], index=False)
    return files


def train(without=None, **options):
    """`without` leaves out the files whose names begin with one of its words."""
    folder = WORK.with_name(f"weights-data{''.join(without or ())}")
    files = [file for file in training_files(folder) if not file.name.startswith(without or ())]
    diseases = {
        pattern: name for pattern, name in DISEASES.items() if any(file.match(pattern) for file in files)
    }
    # In these files a blank is a week that was not reported, also where a file has no zeros.
    return tvparam.train(files, until=CUT_OFF, diseases=diseases, missing="fill", **options)


if __name__ == "__main__":
    trained = train(out=WORK, jobs=2)
    for name, content in trained.weights.files().items():
        (SHIPPED / name).write_bytes(content)
    about = json.loads((SHIPPED / "weights.json").read_text()) | {"credit": CREDIT}
    (SHIPPED / "weights.json").write_text(json.dumps(about, indent=2) + "\n")
    print(f"{about['steps']} steps, spread {about['spread']}")
