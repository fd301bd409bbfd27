# `mates` holds each vertex's partner, or -1.

def match_greedily(int32_t[::1] mates, const int64_t[::1] u, const int64_t[::1] v):
    cdef Py_ssize_t row
    with nogil:
        for row in range(u.shape[0]):
            if mates[u[row]] < 0 and mates[v[row]] < 0 and u[row] != v[row]:
                mates[u[row]], mates[v[row]] = <int32_t>v[row], <int32_t>u[row]


cdef inline void unmatch(int32_t[::1] mates, double[::1] held, int64_t vertex) noexcept nogil:
    cdef int32_t mate = mates[vertex]
    if mate >= 0:
        mates[vertex] = mates[mate] = -1
        held[vertex] = held[mate] = 0


def match_by_weight(
    int32_t[::1] mates, double[::1] held, double[::1] prices, const int64_t[::1] u, const int64_t[::1] v,
    const double[::1] weights, double alpha,
):
    cdef int64_t row, a, b
    cdef double weight, shortfall
    with nogil:
        for row in range(u.shape[0]):
            a, b, weight = u[row], v[row], weights[row]
            if a == b:
                continue
            shortfall = weight - prices[a] - prices[b]
            if shortfall > 0:
                prices[a] += shortfall
                prices[b] += shortfall
            if mates[a] == b:
                held[a] = held[b] = max(held[a], weight)
            elif weight > (1 + alpha) * (held[a] + held[b]):
                unmatch(mates, held, a)
                unmatch(mates, held, b)
                mates[a], mates[b] = <int32_t>b, <int32_t>a
                held[a] = held[b] = weight


cdef inline uint64_t neighbour_rank(int64_t vertex, int64_t neighbour, uint64_t salt) noexcept nogil:
    return mix64((<uint64_t>vertex << 32 | <uint64_t>neighbour) + salt)


def sample_neighbours(int32_t[:, ::1] chosen, const int64_t[::1] u, const int64_t[::1] v, uint64_t salt):
    cdef int64_t row, vertex, neighbour
    cdef uint64_t rank
    cdef int32_t *slot
    with nogil:
        for row in range(u.shape[0]):
            vertex, neighbour = u[row], v[row]
            for _ in range(2):
                rank = neighbour_rank(vertex, neighbour, salt)
                slot = &chosen[vertex, scale_to(rank << 32, chosen.shape[1])]
                if slot[0] < 0 or rank < neighbour_rank(vertex, slot[0], salt):
                    slot[0] = <int32_t>neighbour
                vertex, neighbour = neighbour, vertex
