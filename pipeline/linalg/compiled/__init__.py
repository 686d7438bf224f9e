"""How a kernel of `linalg/jit.py` becomes machine code, and how that is kept between runs."""
