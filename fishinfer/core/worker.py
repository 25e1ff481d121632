"""The process behind `background.in_background`: pickled jobs in, their pickled results out.

`multiprocessing` would run the user's script again, or fork a process that has JAX's threads.
"""

import gc
import os
import pickle
import sys

if __name__ == "__main__":
    gc.disable()
    sys.path[:] = sys.argv[1:]
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)  # what a job prints must not reach the answers
    jobs = os.fdopen(0, "rb", closefd=False)
    while jobs.peek(1):
        job = pickle.load(jobs)
        try:
            answer = pickle.dumps(pickle.loads(job)())
        except Exception:
            answer = b""  # the caller does the job again, and meets the error itself
        pickle.dump(answer, answers)
        answers.flush()
        gc.collect(0)
    os._exit(0)
