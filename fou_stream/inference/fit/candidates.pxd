cdef bint is_same(Candidate one, Candidate other) noexcept nogil
cdef Candidate with_terms(Candidate candidate, int64_t terms) noexcept nogil
cdef Candidate with_first(Candidate candidate, int64_t first) noexcept nogil
cdef int64_t lowest(int64_t members) noexcept nogil
cdef int64_t size_of(int64_t members) noexcept nogil
cdef int64_t effects_of(int64_t terms) noexcept nogil
cdef int64_t terms_for(int64_t effects) noexcept nogil
cdef int64_t terms_in(int64_t family) noexcept nogil
cdef int64_t terms_on(int64_t parameter) noexcept nogil
cdef int64_t parameter_of(int64_t terms) noexcept nogil
cdef int64_t clashing(int64_t terms) noexcept nogil
cdef int64_t free_parameters(int64_t terms) noexcept nogil
cdef void set_bounds(int64_t terms, Theta_t* low, Theta_t* high) noexcept nogil
cdef Penalty penalty_of(int64_t terms) noexcept nogil
cdef Penalty plus(Penalty total, Penalty more, double times) noexcept nogil
