# parameters.py says what these are.
cdef enum:
    LOG_AMPLITUDE = 0
    HURST = 1
    LAM = 2
    AVERAGING = 3
    SHORT_RANGE = 4
    PATH_NOISE = 5
    STEP_NOISE = 6
    WANDER = 7
    CYCLE = 8
    LOG_FREQUENCY = 9
    LINE = 10
    PARAMETERS = 11
    MAX_ROWS = 20
    MATRIX = 400
    GAIN = 220
    POINTS = 6
    PANELS = 40
    MAX_NODES = 240
    ALIAS_PANELS = 6
    PROBES = 37
    FOLDED = 40
    DENSITY = 0
    BY_HURST = 1
    BY_LAM = 2
    MEANS = 3
    RUN = 6
