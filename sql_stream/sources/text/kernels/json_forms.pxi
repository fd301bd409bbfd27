# Most lines of a JSON sample differ only in their values, so a guess needs to parse just one line of each form.

def json_lines_of_each_form(const uint8_t[::1] text not None, uint8_t newline):
    """Where the first line of each form starts and ends. Blank lines are left out."""
    cdef Py_ssize_t start = 0, end = 0, size = text.shape[0]
    cdef const uint8_t *found
    cdef uint64_t form = 0, latest = 0
    cdef dict firsts = {}
    while start < size:
        with nogil:
            while start < size:
                found = <const uint8_t *>memchr(&text[start], newline, size - start)
                end = found - &text[0] if found else size
                form = hash_form(&text[start], end - start)
                if form and form != latest:
                    break
                start = end + 1
        if start < size:
            firsts.setdefault(form, (start, end))
            latest, start = form, end + 1
    return list(firsts.values())


cdef uint64_t hash_form(const uint8_t *line, Py_ssize_t size) noexcept nogil:
    """A hash of a line's keys and punctuation, in which all strings are alike, and so are all numbers."""
    cdef Py_ssize_t at = 0
    cdef uint64_t form = 0, part
    while at < size:
        part = line[at]
        at += 1
        if part == ord('"'):
            while at < size and line[at] != ord('"'):
                if line[at] == ord("\\") and at + 1 < size:
                    part = 131 * part + line[at]
                    at += 1
                part = 131 * part + line[at]
                at += 1
            if at == size:
                return form + part
            at += 1
            while at < size and line[at] <= ord(" "):
                at += 1
            if at == size or line[at] != ord(":"):
                part = ord('"')
        elif is_in_number(part):
            part = ord("0")
            while at < size and is_in_number(line[at]):
                at += 1
        elif part <= ord(" "):
            continue
        form = (form + part) * 0x9E3779B97F4A7C15ULL
        form ^= form >> 32
    return form


cdef inline bint is_in_number(uint8_t byte) noexcept nogil:
    return ord("0") <= byte <= ord("9") or byte == ord(".") or byte == ord("-")
