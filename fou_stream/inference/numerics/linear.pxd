cdef class Buffers:
    cdef list _arrays

    cdef double* new(self, int64_t size) except NULL

@cython.locals(first=double)
cdef void __fastcall _combine(double* result, double* matrix, double* weights, int64_t count) noexcept nogil
@cython.locals(c=int64_t)
cdef void __fastcall _combine_runs(double* results, double* matrix, double* runs, int64_t chosen, int64_t count, int64_t columns) noexcept nogil
