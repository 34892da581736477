"""`python3 run.py benchmark [NAME ...]`. Run nothing else meanwhile."""

import os
import platform
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

NAMES = sorted(
    path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if path.stem != "measuring"
)

if __name__ == "__main__":
    chosen = sys.argv[1:] or ["speed"]
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"No benchmark is named {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "python-picard"))
    machine = f"{os.cpu_count()} {platform.machine()} cores, Python {platform.python_version()}"
    print(f"{machine}, {libraries}")
    for name in chosen:
        print(f"\n## {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
