cdef class Cycle(Relay):
    cdef double period, dt, per_sample, least_gain, mean_gain, profile, shrink, steady, crossover, quick_gain, slow_gain, excess, day, departure, left
    cdef bint amounts, wide, exact, logarithms
    cdef int64_t bins, hour
    cdef Volatility volatility
    cdef Levels levels
    cdef Zone zone
    cdef readonly Week week
    cdef object _profile
    cdef double* means
    cdef double* variances
    cdef public double origin, position, upcoming, newest, anchor, level, expected, total, count
    cdef public double waiting_mean, surprise, surprises, previous, mean, turn_total, turn_count, slow, lowest
    cdef public double average, steadied, scatter, offset
    cdef public int64_t turns, withheld, run, bin, waiting_bin

    cpdef double centre(self) noexcept nogil
