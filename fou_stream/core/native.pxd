from cpython.buffer cimport PyBUF_C_CONTIGUOUS, PyBuffer_Release, PyObject_GetBuffer
from cpython.object cimport PyObject_GenericSetAttr
from libc.math cimport INFINITY, M_PI, NAN, cbrt, ceil, erfc, exp, expm1, fabs, floor, isnan
from libc.math cimport lgamma, log, log2, pow, sin, sqrt, tgamma
from libc.stdint cimport int64_t
from libc.string cimport memmove
from fou_stream.core.layout cimport MAX_ROWS

ctypedef double* Doubles
ctypedef object Array

# native.py says what these do.
cdef enum:
    PYTHON_FRAME = 0

cdef extern from *:
    """
    #if defined(_MSC_VER)
    #include <malloc.h>
    #define fou_empty(count) ((double*)_alloca((count) * sizeof(double)))
    #else
    #define fou_empty(count) ((double*)__builtin_alloca((count) * sizeof(double)))
    #endif
    #ifndef M_PI /* which standard C lacks */
    #define M_PI 3.14159265358979323846
    #endif
    #define fou_zeros(count) ((double[count]){0})
    #define fou_assign(target, source) (*(target) = *(source))
    #define fou_vector(record) ((double*)(record))
    """
    double* zeros "fou_zeros"(int64_t count) noexcept nogil
    double* empty "fou_empty"(int64_t count) noexcept nogil
    void assign "fou_assign"(void* target, void* source) noexcept nogil
    double* vector "fou_vector"(void* record) noexcept nogil

# Not through a typed memoryview, whose support code would double every module's time to compile.
cdef inline double* pointer(object array) except NULL:
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_C_CONTIGUOUS)
    cdef double* start = <double*>view.buf
    PyBuffer_Release(&view)
    return start

cdef inline double* shift(double* start, int64_t offset) noexcept nogil:
    return start + offset

cdef inline void copy(double* target, double* source, int64_t count) noexcept nogil:
    memmove(target, source, count * sizeof(double))

cdef inline double* row(double* matrix, int64_t index) noexcept nogil:
    return matrix + index * MAX_ROWS

cdef inline void clear(double* start, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(count):
        start[i] = 0.0

cdef inline int64_t bit(int64_t index) noexcept nogil:
    return <int64_t>1 << index

cdef inline bint has(int64_t members, int64_t index) noexcept nogil:
    return members >> index & 1

cdef inline void lock_if_interpreted(object lock) noexcept:
    pass

cdef inline void unlock_if_interpreted(object lock) noexcept:
    pass

cdef inline int64_t whole(double x) noexcept nogil:
    return <int64_t>x

cdef inline int set_field(object target, object name, object value) except -1:
    return PyObject_GenericSetAttr(target, name, value)

cdef extern from *:
    """
    #define fou_method_of(kind, method) \
        PyDescr_NewMethod((PyTypeObject*)(kind), ((PyMethodDescrObject*)(method))->d_method)
    """
    object method_of "fou_method_of"(object kind, object method)

cdef inline double cut_marker() noexcept nogil:
    cdef int64_t bits = 0x7FF800000C070C07LL
    cdef double x
    memmove(&x, &bits, sizeof(double))
    return x

cdef inline bint is_cut(double x) noexcept nogil:
    cdef int64_t bits
    memmove(&bits, &x, sizeof(double))
    return bits == 0x7FF800000C070C07LL

# A function that a .pxd marks __fastcall is compiled twice, for AVX2 and without it, and the loader
# picks by the processor. That word is the only attribute that Cython passes on to C. Neither copy
# reorders or fuses any arithmetic, so they give the same bits. FOU_PLAIN builds just the second.
cdef extern from *:
    """
    #if defined(__x86_64__) && defined(__GLIBC__) && __GNUC__ >= 8 && !defined(FOU_PLAIN)
    #pragma GCC diagnostic ignored "-Wattributes"
    #undef __fastcall
    #define __fastcall __attribute__((target_clones("avx2", "default"), flatten))
    #endif
    #if defined(__GNUC__)
    #define fou_prefetch(address) __builtin_prefetch(address, 1)
    #else
    #define fou_prefetch(address) ((void)0)
    #endif
    """
    void fou_prefetch(double* address) noexcept nogil

cdef inline void prefetch(double* start, int64_t count) noexcept nogil:
    cdef int64_t i
    for i in range(0, count, 8):  # doubles in a cache line
        fou_prefetch(start + i)
    if count > 0:
        fou_prefetch(start + count - 1)
