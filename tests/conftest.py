import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def data_dir():
    folder = os.environ.get("TVPARAM_DATA_DIR")
    if not folder or not Path(folder).is_dir():
        pytest.skip("needs the public data: set TVPARAM_DATA_DIR to its folder")
    return Path(folder)
