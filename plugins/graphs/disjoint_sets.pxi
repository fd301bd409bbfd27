cdef inline int64_t find_root(int32_t *links, int64_t member, int *parity) noexcept nogil:
    """The member's root, halving the path on the way. `parity` flips if the path is odd."""
    cdef int32_t link = links[member], above
    while link >= 0:
        above = links[link >> 1]
        if above >= 0:
            link = above ^ (link & 1)
            links[member] = link
        parity[0] ^= link & 1
        member = link >> 1
        link = links[member]
    return member


def join_sets(
    int32_t[::1] links, const int64_t[::1] u, const int64_t[::1] v, const uint8_t[::1] odd, uint8_t[::1] joined
):
    cdef Py_ssize_t row, rows = u.shape[0]
    cdef int64_t large, small
    cdef int parity
    cdef bint odd_cycle = False
    with nogil:
        for row in range(rows):
            if row + 16 < rows:
                prefetch(&links[u[row + 16]])
                prefetch(&links[v[row + 16]])
            if u[row] == v[row]:
                continue
            parity = odd[row]
            large = find_root(&links[0], u[row], &parity)
            small = find_root(&links[0], v[row], &parity)
            if large == small:
                odd_cycle |= parity
                continue
            if links[large] > links[small]:
                large, small = small, large
            links[large] += links[small]
            links[small] = <int32_t>(2 * large + parity)
            joined[row] = True
    return odd_cycle
