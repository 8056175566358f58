"""`python train.py [DATA] [--config FILE]` runs the whole method, as `tvparam run` does."""

import sys

from tvparam.cli.app import main

if __name__ == "__main__":
    main(["run", *sys.argv[1:]])
