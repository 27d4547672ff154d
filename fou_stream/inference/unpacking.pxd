cdef object _blank

cpdef object from_report(object numbers)
cdef object interval(double value, double low, double high, double stderr)
cdef object _band(Band band)
cdef object _half_life(Band lam)
cdef object _octave(Point_t* point, int64_t scale)
