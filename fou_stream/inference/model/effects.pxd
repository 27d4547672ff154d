cdef Terms_t TERMS[1]
cdef int64_t NONLINEAR, PATH, AMOUNTS, REFINED, MISREAD, REVERTING, UNEVEN, WALK
cdef int64_t EVENT_EFFECTS, NOISE_EFFECT, SHORT_RANGE_EFFECT, LEVEL_SHIFT_EFFECT, BURSTS_EFFECT, CYCLE_EFFECT, WANDERING_EFFECT
cdef int64_t NON_GAUSSIAN_EFFECT, UNEVEN_EFFECT

cdef class Component:
    cdef readonly int64_t parameter
    cdef int64_t integrated
    cdef Component previous

cdef class Averaging(Component):
    pass

cdef class Autoregression(Component):
    pass

cdef class Noise(Component):
    pass

cdef class MovingMean(Component):
    pass

cdef _term(str name, int64_t family, int64_t parameter, double low, double high, Penalty cost, int64_t starts=*)
