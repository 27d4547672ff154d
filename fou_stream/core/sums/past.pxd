cdef double _FADING
cdef int64_t _EXACT, _MAX_KNOTS

@cython.final
cdef class Past:
    cdef bint amounts
    cdef int64_t count, knots, behind
    cdef double base, anchor, step, squared_changes, weight, lowest
    cdef object _work
    cdef double* sums
    cdef double* reaches
    cdef double* totals
    cdef double* means

    cdef void begin(self) noexcept nogil
    cdef void add(self, double x) noexcept nogil
    cdef void take(self, Past other) noexcept nogil
    cdef double known(self) noexcept nogil
    cdef void add_older(self, double length, double mean) noexcept nogil
    cdef double total(self, double lag, double beyond) noexcept nogil
    cdef int64_t _knot_at(self, double reach, int64_t knot) noexcept nogil
    cdef double _total_from(self, int64_t knot, double reach, double beyond) noexcept nogil
    cdef double oldest(self) noexcept nogil
    cdef double filtered(self, double rate, double newest) noexcept nogil
    @cython.locals(i=int64_t, knot=int64_t, start=double, reach=double, anchor=double)
    cdef void average(self, double* means, double* edges, int64_t count, double beyond) noexcept nogil
