"""Reading and writing the files that describe a case.

A network reader makes a `Draft`, a scenario reader changes it, and `finish` checks it. All note
their problems in one `Reading`, so that the user sees them together.
"""

from linepack._formats.cases import read
from linepack._formats.csv_writer import csv_bytes
from linepack._formats.native.writer import write_case
from linepack._formats.schedule import read_schedule
from linepack._formats.units import parse_quantity

__all__ = ["csv_bytes", "parse_quantity", "read", "read_schedule", "write_case"]
