"""The classes that tell a refusal from a fault of ours. Every other package may import this."""

import os
import traceback

DEBUG = "PICARD_LAB_DEBUG"


class ExplainedError(Exception):
    """Its message is for the user, and names the cause and the remedy."""


class UserError(ExplainedError, ValueError):
    """What was given or asked for cannot be used."""


def explain(error: Exception) -> str:
    """What to tell the user of any error."""
    if os.environ.get(DEBUG):
        traceback.print_exception(error)
    if isinstance(error, ExplainedError):
        return str(error)
    if isinstance(error, MemoryError):
        return "Memory ran out. Crop or resample the data, or close other programs."
    return (
        f"This is a fault in Picard Lab, and not in your data: {error!r}. Please report it, with "
        "the traceback that picard-lab --debug prints."
    )
