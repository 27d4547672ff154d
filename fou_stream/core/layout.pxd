# layout.py says what these are.
cdef enum:
    WEIGHT = 0
    MEAN_HIGH = 1
    MEAN_LOW = 2
    DEVIANCE = 3
    FIRST_ROW = 4
    SQUARES = 0
    OUTPUTS = 1
    ROW_WIDTH = 2
    SECOND_ROW = 6
    MAX_LEVELS = 16
    SHORT_CELL = 8
    FULL_CELL = 39
    BRIDGED_LEVEL = 2
    HELD_VALUE = 0
    HELD_RUN = 1
    BROKEN = 2
    HELD_STEPS = 3
    BRIDGE = 7
