"""The particle swarm on Table 1 of Musafir and Anam 2022, by seed: `python benchmarks/swarm.py`.

The target is the sum of squares at the paper's own estimates. The command fails if more than one seed of
five misses it, or takes over 20 seconds.
"""

import sys
import time
from pathlib import Path
from typing import Any

import tvparam

CONFIG = Path(__file__).parents[1] / "configs" / "musafir-2022.toml"
SEEDS = range(5)
SECONDS = 20


def sum_of_squares(**options: Any) -> float:
    return float(tvparam.fit(config=CONFIG, **options).goodness["sum_of_squares"].iloc[-1])


def main() -> int:
    target = sum_of_squares(set=tvparam.load_model("svir").values(), step=0.01)
    print(f"The paper's estimates: {target:,.0f}\nseed  sum of squares  seconds")
    met = 0
    for seed in SEEDS:
        start = time.perf_counter()
        found, seconds = sum_of_squares(seed=seed), time.perf_counter() - start
        met += found <= target and seconds <= SECONDS
        print(f"{seed:4}  {found:14,.0f}  {seconds:7.1f}", flush=True)
    print(f"{met} of {len(SEEDS)} seeds meet the target.")
    return int(met < len(SEEDS) - 1)


if __name__ == "__main__":
    sys.exit(main())
