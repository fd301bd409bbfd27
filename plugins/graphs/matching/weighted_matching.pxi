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
