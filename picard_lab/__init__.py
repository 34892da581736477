"""The Picard Lab application. Its public interface is the `picard-lab` command."""

__all__: list[str] = []
