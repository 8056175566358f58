"""`tvparam train`."""

from pathlib import Path
from typing import Any

from tvparam.cli.execution import execute, show
from tvparam.cli.options import FILES, MODEL, READING, WORK, Data, option, shared

TRAIN = {
    "members": option(int, "Networks in the ensemble. Default: 4.", "--members", metavar="N"),
    "max_steps": option(int, "The most steps for each network. Default: 1200.", "--max-steps", metavar="N"),
    "simulated": option(
        int, "Simulated outbreaks to learn as well. Default: 800.", "--simulated", metavar="N"
    ),
    "fine_tune": option(bool, "Go on from the shipped weights.", "--fine-tune"),
    "weights": option(Path, "Go on from the weights in this folder.", "--weights", metavar="DIR"),
}


@shared(TRAIN, READING, MODEL, WORK, FILES)
def command(data: Data = None, **options: Any) -> None:
    """Train forecasting weights on many regions. If interrupted, the same command resumes."""
    show(execute("train", {"data": data, **options}))
