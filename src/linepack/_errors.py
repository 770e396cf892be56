"""The exceptions that Linepack raises on purpose."""


class LinepackError(Exception):
    """The base of every error that Linepack raises on purpose."""


class InputError(LinepackError, ValueError):
    """A file, case or option cannot be used. Each problem names its place and its fix."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        if len(self.problems) == 1:
            return self.problems[0]
        return "\n  - ".join((f"{len(self.problems)} problems:", *self.problems))


class SimulationError(LinepackError):
    """The flow equations have no solution that the simulator can follow."""
