def vote(uint64_t candidate, old_lead, old_seen, const uint64_t[::1] keys, const uint64_t[:, ::1] weights):
    cdef units_t lead = from_python(old_lead), seen = from_python(old_seen), weight
    cdef units_t *units = as_units(weights, keys.shape[0])
    cdef Py_ssize_t row, elected = -1
    with nogil:
        for row in range(keys.shape[0]):
            weight = weight_at(units, row)
            if keys[row] == candidate and seen:
                lead += weight
                seen += weight
            elif weight <= lead:
                lead -= weight
            else:
                candidate, elected = keys[row], row
                lead, seen = weight - lead, weight
    return candidate, to_python(lead), to_python(seen), elected
