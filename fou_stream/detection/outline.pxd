cdef class Outline:
    cdef object _numbers
    cdef double* numbers
    cdef public int64_t rows
    cdef public double filled, seen, end
