import pytest


def make_link(path, target):
    try:
        path.symlink_to(target)
    except OSError as error:  # most users of Windows may not
        pytest.skip(f"No links can be made here: {error}")
