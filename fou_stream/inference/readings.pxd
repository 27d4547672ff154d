cimport cython
from fou_stream.core.layout cimport *
from fou_stream.core.native cimport *
from fou_stream.inference.bumps cimport CYCLE_DOUBT, CYCLE_PRICE, look_for_cycle
from fou_stream.inference.candidates cimport first_of, fitted, last_of
from fou_stream.inference.choice cimport Choice, Search
from fou_stream.inference.entries cimport VAGUE_PRICE
from fou_stream.inference.layout cimport *
from fou_stream.inference.model cimport Model
from fou_stream.inference.octaves cimport Octaves
from fou_stream.inference.parameters cimport *
from fou_stream.inference.unruliness cimport Unruliness

cdef double COARSE, _FLAT, _SMOOTH, _SLUGGISH, _KIND_PRICE, _CUT_COST, _BENT
cdef int64_t _FEWEST_BELOW

@cython.final
cdef class Reading:
    cdef readonly Octaves octaves
    cdef Model model
    cdef Choice best, second
    cdef readonly Choice trial
    cdef Search search
    cdef bint comes_near, white

    cdef bint read(self, int64_t allowed, bint finds_cycle) noexcept nogil
    cdef bint _search_with_cycle(self, double* start, int64_t allowed, int64_t coarsest) noexcept nogil
    @cython.locals(start=double[PARAMETERS], doubtful=bint)
    cdef void _weigh_cycle(self, int64_t allowed) noexcept nogil
    @cython.locals(j=int64_t, shares=double[MAX_ROWS])
    cdef int64_t _peak(self) noexcept nogil

@cython.locals(poor=bint, near=bint)
cdef (bint, bint) as_other_kind(Reading own, Reading other) noexcept nogil
@cython.locals(j=int64_t, shares=double[MAX_ROWS], clear_run=bint)
cdef (int64_t, int64_t) unbent(Choice choice) noexcept nogil
cdef double _dispersion(Choice choice, Choice other) noexcept nogil
cdef double _lead(Choice choice, Choice over) noexcept nogil
