# Python: _make_room, _begin_exposure, _begin_scores, _add_cell, _begin_by_age
cdef double _HEAVY

cdef class History(Memory):
    cdef double decay, horizon
    cdef public int64_t used, width
    cdef int64_t room
    cdef object _cells, _older, _settings
    cdef double* older
    cdef Exposure exposure
    cdef Distribution distribution
    cdef Scores scores
    cdef BlocksByAge by_age
    cdef double* total
    cdef double* blocks
