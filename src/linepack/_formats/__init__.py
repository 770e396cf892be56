"""Reading and writing the files that describe a case.

A network reader makes a `Draft`, a scenario reader changes it, and `finish` checks it. All note
their problems in one `Reading`, so that the user sees them together.
"""
