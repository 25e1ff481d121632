"""The process behind `parallel.in_background`: a pickled job in, its pickled result out.

`multiprocessing` would run the user's script again, or fork a process that has JAX's threads.
"""

import gc
import os
import pickle
import sys

if __name__ == "__main__":
    gc.disable()
    with os.fdopen(os.dup(1), "wb") as answer:
        os.dup2(2, 1)  # what the job prints must not reach the answer
        sys.path[:] = pickle.load(sys.stdin.buffer)
        pickle.dump(pickle.load(sys.stdin.buffer)(), answer)
    os._exit(0)
