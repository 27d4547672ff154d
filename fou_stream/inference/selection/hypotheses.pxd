from fou_stream.inference.diagram.octaves cimport Octaves

cdef double COARSE, _FLAT, _NEARLY_A_PATH, _DOMINANT
cdef int64_t _FEWEST_BELOW

@cython.final
cdef class Hypothesis:
    cdef Octaves octaves
    cdef Model model
    cdef Selection chosen, cyclic, below_cycle
    cdef Search search
    cdef bint covers_cyclic, white

    cdef bint fit(self, int64_t allowed, bint finds_cycle) noexcept nogil
    cdef bint _search_with_cycle(self, Selection result, Theta_t* start, int64_t allowed, int64_t coarsest) noexcept nogil
    @cython.locals(doubtful=bint, unknown=bint)
    cdef void _test_for_cycle(self, int64_t allowed) noexcept nogil
    cdef int64_t _peak(self) noexcept nogil

@cython.locals(near=bint, poor=bint)
cdef KindTest test_other_kind(Hypothesis given, Hypothesis other) noexcept nogil
cdef bint _fit_other(Hypothesis given, Hypothesis other) noexcept nogil
cdef bint amounts_are_likelier(Hypothesis given, Hypothesis other, KindTest test, double rough) noexcept nogil
@cython.locals(spared=bint)
cdef (int64_t, int64_t) octaves_in_use(Selection selection) noexcept nogil
cdef bint _looks_white(Fitter fitter) noexcept nogil
cdef double _dispersion(Selection one, Selection other) noexcept nogil
cdef double _lead(Selection one, Selection over) noexcept nogil
