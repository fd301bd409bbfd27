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
