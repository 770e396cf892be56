"""The command's exit statuses."""

DONE, NO_ANSWER, BAD_INPUT, UNMET_DEMAND = range(4)
INTERRUPTED = 130
