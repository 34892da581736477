"""How this server was started. The command line sets it before any page runs."""

from dataclasses import dataclass
from pathlib import Path


@dataclass
class ServerConfig:
    data_folder: Path | None = None
    workshop: bool = False
    join_code: str | None = None
    scheduler: str | None = None  # a Dask scheduler's address


CONFIG = ServerConfig()
