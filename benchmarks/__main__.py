"""`python3 run.py benchmark [NAME ...]`. Run nothing else meanwhile."""

import os
import platform
import re
import sys
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

NAMES = sorted(
    path.stem for path in Path(__file__).parent.glob("[a-z]*.py") if path.stem != "measuring"
)


def processor():
    listing = Path("/proc/cpuinfo")
    text = listing.read_text() if listing.exists() else ""
    if not (named := re.search(r"model name\s*: (.*)", text)):
        return platform.processor() or platform.machine()
    return f"{named[1]} ({'with' if 'avx512f' in text else 'without'} AVX-512)"


if __name__ == "__main__":
    chosen = sys.argv[1:] or ["speed"]
    if unknown := set(chosen) - set(NAMES):
        sys.exit(f"No benchmark is named {', '.join(unknown)}. Choose from: {', '.join(NAMES)}.")
    libraries = ", ".join(f"{name} {version(name)}" for name in ("numpy", "python-picard"))
    machine = f"{os.cpu_count()} cores of {processor()}, Python {platform.python_version()}"
    print(f"{machine}, {libraries}")
    for name in chosen:
        print(f"\n## {name}", flush=True)
        import_module(f"benchmarks.{name}").main()
