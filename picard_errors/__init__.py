"""The class that tells a refusal from a fault of ours. Every other package may import it."""


class UserError(ValueError):
    """What was given or asked for cannot be used. The message names the cause and the remedy."""
