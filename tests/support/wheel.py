"""The product as pip installs it, on the dependencies that are here already."""

import subprocess
import sys
import sysconfig

from tests.support.recordings import ROOT


def install_wheel(folder):
    """Return the wheel, its `picard-lab` script, and the environment that puts it first."""
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", folder, ROOT]
    subprocess.run(build, check=True, capture_output=True)
    (wheel,), site = folder.glob("*.whl"), folder / "site"
    install = [sys.executable, "-m", "pip", "install", "--no-deps", "--no-index", "--target", site]
    subprocess.run([*install, wheel], check=True, capture_output=True)
    (script,) = site.glob(f"*/picard-lab{sysconfig.get_config_var('EXE') or ''}")
    return wheel, script, {"PYTHONPATH": str(site)}
