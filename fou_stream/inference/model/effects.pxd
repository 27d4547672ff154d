cdef Terms_t TERMS[1]
cdef int64_t NONLINEAR, PATH, AMOUNTS, REFINED, MISREAD, REVERTING, WALK
cdef int64_t EVENT_EFFECTS, NOISE_EFFECT, SHORT_RANGE_EFFECT, LEVEL_SHIFT_EFFECT, BURSTS_EFFECT, CYCLE_EFFECT, WANDERING_EFFECT

cdef class Component:
    cdef readonly int64_t parameter
    cdef int64_t integrated
    cdef Component previous

    cdef void apply(self, Density density, double size, double* slope) noexcept nogil
    cdef void apply_all(self, Density density, Theta_t* theta, int64_t free) noexcept nogil
    cdef int64_t integration(self, Theta_t* theta) noexcept nogil

cdef class Averaging(Component):
    cdef void apply(self, Density density, double size, double* slope) noexcept nogil

cdef class Autoregression(Component):
    cdef void apply(self, Density density, double size, double* slope) noexcept nogil

cdef class Noise(Component):
    cdef void apply(self, Density density, double size, double* slope) noexcept nogil

cdef class MovingMean(Component):
    cdef void apply(self, Density density, double size, double* slope) noexcept nogil

cdef _term(str name, int64_t family, int64_t parameter, double low, double high, Penalty cost, int64_t starts=*)
