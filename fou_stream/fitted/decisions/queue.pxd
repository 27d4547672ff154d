@cython.locals(rows=int64_t, steps=int64_t)
cpdef object least_capacities(object amounts, double buffer, int64_t allowed)
