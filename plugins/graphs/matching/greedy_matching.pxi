# `mates` holds each vertex's partner, or -1.

def match_greedily(int32_t[::1] mates, const int64_t[::1] u, const int64_t[::1] v):
    cdef Py_ssize_t row
    with nogil:
        for row in range(u.shape[0]):
            if mates[u[row]] < 0 and mates[v[row]] < 0 and u[row] != v[row]:
                mates[u[row]], mates[v[row]] = <int32_t>v[row], <int32_t>u[row]
