# Lines and words.

cdef inline Py_ssize_t without_return(const uint8_t *text, Py_ssize_t start, Py_ssize_t end) noexcept nogil:
    while end > start and rarely(text[end - 1] == CR):
        end -= 1
    return end


def end_of_lines(Buffer buffer not None, uint8_t newline):
    return after_last(buffer.text, 0, buffer.size, newline)


def blank_comments(Buffer buffer not None, bytes mark not None, uint8_t newline):
    cdef Buffer copy = new_buffer(buffer.size)
    cdef const uint8_t *wanted = mark
    cdef Py_ssize_t start = 0, end, count = 0, length = len(mark)
    with nogil:
        memcpy(copy.text, buffer.text, buffer.size)
        while start < copy.size:
            end = find(copy.text, start, copy.size, newline)
            if end - start >= length and memcmp(copy.text + start, wanted, length) == 0:
                memset(copy.text + start, SPACE, end - start)
                count += 1
            start = end + 1
    return copy, count


def find_hash_lines(Buffer buffer not None, uint8_t newline):
    cdef const uint8_t *text = buffer.text
    cdef Py_ssize_t start = find(text, 0, buffer.size, ord("#")), end
    lines = []
    while start < buffer.size:
        end = find(text, start, buffer.size, newline)
        if start == 0 or text[start - 1] == newline:
            lines.append((start, text[start:without_return(text, start, end)]))
        start = find(text, end, buffer.size, ord("#"))
    return lines


def split_lines(Cells cells not None, uint8_t newline):
    cdef Sheet *sheet = &cells.sheet
    cdef const uint8_t *text = sheet.text
    cdef View *views = sheet.columns[0].views if sheet.width else NULL
    cdef int32_t *starts = sheet.starts
    cdef Breaks breaks = Breaks(text, sheet.size, 0, 0, newline, newline, newline)
    cdef Py_ssize_t start = 0, stop, end, row = 0, capacity = sheet.capacity
    with nogil:
        seek(&breaks, 0)
        while start < breaks.size and row < capacity:
            stop = next_break(&breaks)
            end = without_return(text, start, stop)
            if rarely(text[start] <= SPACE) and is_blank(text, start, end):
                sheet.blank += 1
            else:
                starts[row] = start
                # Among lines that end in CR, one may end in CR LF.
                start += text[start] == LF
                if views != NULL:
                    put_view(views + row, text, start, end - start, 0)
                row += 1
            start = stop + 1
        sheet.rows = row


cdef inline Py_ssize_t space_size(const uint8_t *text) noexcept nogil:
    """The bytes in a character of Unicode white space; 0 for any other."""
    cdef uint32_t code
    if text[0] < 0xC2:
        return is_space(text[0])
    if text[0] == 0xC2:
        return 2 if text[1] == 0x85 or text[1] == 0xA0 else 0
    if not 0xE1 <= text[0] <= 0xE3:
        return 0
    code = (text[0] & 15) << 12 | (text[1] & 63) << 6 | text[2] & 63
    return 3 if 0x2000 <= code <= 0x200A or code in (0x1680, 0x2028, 0x2029, 0x202F, 0x205F, 0x3000) else 0


def end_of_words(Buffer buffer not None):
    cdef Py_ssize_t end = buffer.size
    while end and not is_space(buffer.text[end - 1]):
        end -= 1
    return end


def split_words(Cells cells not None):
    cdef Sheet *sheet = &cells.sheet
    cdef const uint8_t *text = sheet.text
    cdef View *views = sheet.columns[0].views if sheet.width else NULL
    cdef Py_ssize_t start = 0, at = 0, gap, row = 0, size = sheet.size
    with nogil:
        while at <= size and row < sheet.capacity:
            while at < size and SPACE < text[at] < 0xC2:
                at += 1
            gap = space_size(text + at) if at < size else 1
            if not gap:
                at += 1
                continue
            if at > start:
                sheet.starts[row] = start
                if views != NULL:
                    put_view(views + row, text, start, at - start, 0)
                row += 1
            at += gap
            start = at
        sheet.rows = row
