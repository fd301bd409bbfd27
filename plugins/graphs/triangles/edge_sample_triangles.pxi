def count_triangles(const int64_t[::1] starts, const int64_t[::1] heads, int64_t[::1] arc_to, int64_t[::1] through):
    """In a graph without directed cycles, each triangle is x → y → z and x → z in just one way."""
    cdef int64_t x, first, second, third
    with nogil:
        for x in range(arc_to.shape[0]):
            for third in range(starts[x], starts[x + 1]):
                arc_to[heads[third]] = third
            for first in range(starts[x], starts[x + 1]):
                for second in range(starts[heads[first]], starts[heads[first] + 1]):
                    third = arc_to[heads[second]]
                    if third >= starts[x]:
                        through[first] += 1
                        through[second] += 1
                        through[third] += 1


def count_close_pairs(
    const int64_t[::1] starts, const int64_t[::1] heads, const int64_t[::1] by_degree, int64_t[::1] shared,
    int64_t[::1] pairs_sharing, double enough, int64_t work,
):
    """Count, for each c, the pairs with at least c common neighbours. Gives the degree at which it stopped."""
    cdef int64_t at, x, y, first, second, degree = 0, floor = 0
    with nogil:
        for at in range(by_degree.shape[0]):
            x = by_degree[at]
            degree = starts[x + 1] - starts[x]
            if pairs_sharing[degree] >= enough or work < 0:
                break
            # A vertex that has had its turn is -1. Other counts stand on a rising floor, so nothing needs clearing.
            shared[x] = -1
            for first in range(starts[x], starts[x + 1]):
                work -= starts[heads[first] + 1] - starts[heads[first]]
                for second in range(starts[heads[first]], starts[heads[first] + 1]):
                    y = heads[second]
                    if shared[y] >= 0:
                        shared[y] = max(shared[y], floor) + 1
                        pairs_sharing[shared[y] - floor] += 1
            floor += degree
            degree = 0
    return degree
