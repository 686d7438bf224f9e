import os

# Tests run side by side, so each keeps to one thread of BLAS.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
