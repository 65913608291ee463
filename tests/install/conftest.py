import os
import shutil
from pathlib import Path

import pytest


@pytest.fixture
def path_without(tmp_path):
    """Makes a PATH that has all that the real one has, but the named programs."""

    def make(*left_out):
        (links := tmp_path / "bin").mkdir()
        for folder in map(Path, os.environ["PATH"].split(os.pathsep)):
            for program in folder.iterdir() if folder.is_dir() else ():
                if program.name not in left_out and not os.path.lexists(links / program.name):
                    (links / program.name).symlink_to(program.absolute())
        assert not any(shutil.which(name, path=links) for name in left_out)
        return links

    return make
