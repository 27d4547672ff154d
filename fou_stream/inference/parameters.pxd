# parameters.py says what these are.
cdef enum:
    LOG_AMPLITUDE = 0
    HURST = 1
    LAM = 2
    NOISE = 3
    PARAMETERS = 4
    MAX_ROWS = 18
