"""The particle swarm on Table 1 of Musafir and Anam 2022, by seed: `python benchmarks/swarm.py [SEEDS]`.

The target is the sum of squares at the paper's own estimates. The command fails if more than one seed in
five misses it, or takes over 20 seconds.
"""

import sys
import time
from pathlib import Path
from typing import Any

import tvparam

CONFIG = Path(__file__).parents[1] / "configs" / "musafir-2022.toml"
SECONDS = 20


def sum_of_squares(**options: Any) -> float:
    return float(tvparam.fit(config=CONFIG, **options).goodness["sum_of_squares"].iloc[-1])


def main(seeds: int) -> int:
    target = sum_of_squares(set=tvparam.load_model("svir").values(), step=0.01)
    print(f"The paper's estimates: {target:,.0f}\nseed  sum of squares  seconds")
    met = 0
    for seed in range(seeds):
        start = time.perf_counter()
        found, seconds = sum_of_squares(seed=seed), time.perf_counter() - start
        met += found <= target and seconds <= SECONDS
        print(f"{seed:4}  {found:14,.0f}  {seconds:7.1f}", flush=True)
    print(f"{met} of {seeds} seeds meet the target.")
    return int(met < 0.8 * seeds)


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1]) if sys.argv[1:] else 5))
