"""`example`."""

from linepack import _examples
from linepack._formats.cases import read
from linepack._model.case import Case


def example(name: str) -> Case:
    """A bundled case.

    "one-pipe" is for learning, "mainline" has compressor units and regulators, and "pipe-24" is the
    24-pipe benchmark.
    """
    return read(_examples.path(name))
