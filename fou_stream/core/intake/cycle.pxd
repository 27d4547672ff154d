cdef double _CLIP, _SETTLED, _RECENT, _ROUNDING

@cython.final
cdef class Cycle(Relay):
    cdef double period, dt, per_sample, least_gain, mean_gain, profile, shrink, steady, crossover, quick_gain
    cdef bint amounts, wide, exact
    cdef int64_t bins
    cdef Volatility volatility
    cdef object _profile
    cdef double* means
    cdef double* variances
    cdef public double origin, position, upcoming, newest, anchor, level, expected, total, count
    cdef public double waiting_mean, surprise, surprises, previous, mean, turn_total, turn_count, slow, lowest
    cdef public int64_t turns, withheld, run, bin, waiting_bin

    cdef inline void _move(self) noexcept nogil
    cdef inline int64_t _bin_at(self, double position) noexcept nogil
    cdef inline (double, double) _at(self, double position, int64_t bin) noexcept nogil
    cpdef double centre(self) noexcept nogil
    cdef double _average(self) noexcept nogil
    cdef (double, double) _sum(self) noexcept nogil
    cdef (double, double) _now(self) noexcept nogil
    cdef (double, double) put_back(self, double left, double sd, int64_t steps, bint reverting) noexcept nogil
    cdef (double, double) _ahead(self, int64_t steps) noexcept nogil
    cdef inline void _look_up(self) noexcept nogil
    cdef inline double _departure(self) noexcept nogil
    cdef inline double _what_is_left(self) noexcept nogil
    cdef inline double _quick(self, double x) noexcept nogil
    cdef inline void _learn(self) noexcept nogil
    cdef inline double _tame(self, double left) noexcept nogil
    cdef inline void _teach(self, int64_t bin, double mean) noexcept nogil
    cdef double added_noise(self) noexcept nogil
    cdef void _turn(self) noexcept nogil
