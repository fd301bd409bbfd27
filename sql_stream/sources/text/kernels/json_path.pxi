# Keep only the arrays at one path of a JSON document, as it streams by. What is passed over is not held or parsed:
# only its strings and brackets are followed.

cdef enum:
    LONGEST_KEY = 1024


cdef class ArrayFilter:
    """Rewrites a document as the inside of one array, with every line end kept so that errors name the right line."""

    cdef bytes path
    # For each open bracket outside the wanted array: how much of the path has been matched there, or -1 if it is off it.
    cdef Py_ssize_t matched[MAX_JSON_DEPTH + 1]
    # The same for the value that comes next.
    cdef Py_ssize_t next_matched
    cdef uint8_t key[LONGEST_KEY + PADDING]
    cdef Py_ssize_t key_length
    # How many brackets are open in the wanted array, its own among them.
    cdef Py_ssize_t inner_depth
    cdef bint in_string, escaped, has_records
    cdef readonly Py_ssize_t depth
    cdef readonly bint found
    cdef readonly Fault fault

    def __cinit__(self, bytes path not None):
        self.path = path + b"."

    @property
    def unfinished(self):
        return bool(self.depth or self.inner_depth or self.in_string)

    def filter(self, uint8_t[::1] text):
        cdef Py_ssize_t at = 0, kept = 0, size = text.shape[0], end, path_length = len(self.path)
        cdef const uint8_t *path = self.path
        cdef uint8_t byte
        with nogil:
            while at < size and not self.fault:
                if self.inner_depth:
                    end = self.pass_records(&text[0], at, size)
                    memmove(&text[0] + kept, &text[0] + at, end - at)
                    kept, at = kept + end - at, end
                    if not self.inner_depth:
                        text[kept - 1] = ord(",") if self.has_records else SPACE
                    continue
                byte = text[at]
                at += 1
                if self.follow(byte, path, path_length) or byte == LF:
                    text[kept] = byte
                    kept += 1
        return kept

    @cython.final
    cdef Py_ssize_t pass_records(self, const uint8_t *text, Py_ssize_t at, Py_ssize_t size) noexcept nogil:
        """Up to the end of the text, or to the place after the array's closing bracket."""
        cdef bint in_string = self.in_string, escaped = self.escaped
        cdef Py_ssize_t depth = self.inner_depth
        cdef uint8_t byte
        while at < size and depth:
            byte = text[at]
            at += 1
            if in_string:
                in_string, escaped = escaped or byte != QUOTE, byte == BACKSLASH and not escaped
            else:
                in_string = byte == QUOTE
                depth += (byte | 32 == ord("{")) - (byte | 32 == ord("}"))
                self.has_records |= depth > 0 and byte > SPACE
        self.in_string, self.escaped, self.inner_depth = in_string, escaped, depth
        return at

    @cython.final
    cdef bint follow(self, uint8_t byte, const uint8_t *path, Py_ssize_t path_length) noexcept nogil:
        """Take one byte outside the wanted arrays. True if it opens the first of them."""
        if self.in_string:
            self.in_string, self.escaped = self.escaped or byte != QUOTE, byte == BACKSLASH and not self.escaped
            if self.in_string and self.key_length < LONGEST_KEY:
                self.key[self.key_length] = byte
                self.key_length += 1
        elif self.next_matched == path_length and byte > SPACE:
            self.next_matched = -1
            if byte == ord("["):
                self.inner_depth, self.has_records = 1, False
                if not self.found:
                    self.found = True
                    return True
            elif byte != ord("n"):
                self.fault = NOT_AN_ARRAY
        elif byte == QUOTE:
            self.in_string, self.key_length = True, 0
        elif byte == ord(":"):
            self.next_matched = self.match_key(path, path_length)
        elif byte == ord(","):
            self.next_matched = self.matched[self.depth]
        elif byte | 32 == ord("{"):
            if self.depth == MAX_JSON_DEPTH:
                self.fault = DEEP_JSON
            else:
                self.depth += 1
                self.matched[self.depth] = self.next_matched
        elif byte | 32 == ord("}"):
            if self.depth:
                self.depth -= 1
                self.next_matched = self.matched[self.depth]
            else:
                self.fault = BAD_JSON
        return False

    @cython.final
    cdef Py_ssize_t match_key(self, const uint8_t *path, Py_ssize_t path_length) noexcept nogil:
        cdef uint8_t name[LONGEST_KEY]
        cdef Py_ssize_t start = self.matched[self.depth], length
        if start < 0 or self.key_length == LONGEST_KEY:
            return -1
        length = unescape(self.key, 0, self.key_length, name)
        if start + length < path_length and path[start + length] == ord(".") and memcmp(path + start, name, length) == 0:
            return start + length + 1
        return -1


def without_array_items(Buffer buffer not None):
    cdef Buffer shorter = new_buffer(buffer.size)
    cdef Py_ssize_t at, kept = 0, depth = 0
    cdef bint in_string = False, escaped = False
    cdef uint8_t byte
    for at in range(buffer.size):
        byte = buffer.text[at]
        depth -= depth > 0 and byte == ord("]") and not in_string
        if not depth:
            shorter.text[kept] = byte
            kept += 1
        depth += byte == ord("[") and not in_string
        in_string ^= byte == QUOTE and not escaped
        escaped = byte == BACKSLASH and not escaped
    return shorter.part(0, kept)
