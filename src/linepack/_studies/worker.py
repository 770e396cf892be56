"""A local worker's program: answer each call on standard input, until that closes."""

import gc
import os
import pickle
import signal
import sys

from linepack._errors import InputError

# At the default of 700, searching for garbage takes a twentieth of a small plan.
_OBJECTS_BETWEEN_COLLECTIONS = 50_000


def serve() -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which then ends us.
    gc.set_threshold(_OBJECTS_BETWEEN_COLLECTIONS)
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # What a solver prints must not get among the answers.
    while sys.stdin.buffer.peek(1):  # type: ignore[union-attr]
        work, task = pickle.load(sys.stdin.buffer)
        try:
            answer = work(task)
        except InputError as error:
            answer = error
        pickle.dump(answer, answers)
        answers.flush()


if __name__ == "__main__":
    serve()
