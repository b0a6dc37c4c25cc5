import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def command():
    """The path of the `treeasp` command: $TREEASP, or the one on the PATH."""
    found = os.environ.get("TREEASP") or shutil.which("treeasp")
    assert found, "set TREEASP to the built command, or run scripts/test"
    return Path(found).resolve()
