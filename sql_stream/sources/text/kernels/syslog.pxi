# Syslog lines: RFC 5424, and RFC 3164 with either its own time or an ISO one, as rsyslog and journalctl write them.

# In the order of the columns that `split_syslog` is given.
cdef enum:
    AT_TIME, AT_HOST, AT_PROGRAM, AT_PID, AT_MESSAGE, AT_FACILITY, AT_SEVERITY, AT_MSGID, AT_DATA, SYSLOG_COLUMNS

cdef enum:
    LONGEST_TAG = 48

cdef struct Stretch:
    Py_ssize_t start, end

cdef struct SyslogLine:
    Stretch parts[SYSLOG_COLUMNS]
    # -1 if the line has none.
    int priority
    # For a time such as "May  3 00:11:13", whose part is only the clock. Otherwise the month is 0. So is an absent year.
    int year, month, day

# Padded, because a view is made from twelve bytes.
cdef char FACILITIES[24][16]
cdef char SEVERITIES[8][16]


cdef list_names(char (*table)[16], bytes names):
    cdef bytes name
    for number, name in enumerate(names.split()):
        strcpy(table[<int>number], name)


list_names(
    FACILITIES,
    b"kern user mail daemon auth syslog lpr news uucp cron authpriv ftp ntp audit alert clock "
    b"local0 local1 local2 local3 local4 local5 local6 local7",
)
list_names(SEVERITIES, b"emerg alert crit err warning notice info debug")


cdef inline Py_ssize_t read_digits(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, int most, int *value) noexcept nogil:
    value[0] = 0
    end = min(end, at + most)
    while at < end and is_digit(text[at]):
        value[0] = 10 * value[0] + text[at] - ord("0")
        at += 1
    return at


cdef inline Py_ssize_t end_of_word(const uint8_t *text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    return find_any(text, at, end, SPACE, SPACE, SPACE)


cdef inline bint is_clock(const uint8_t *text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    return at + 8 <= end and text[at + 2] == text[at + 5] == ord(":") and is_digit(text[at]) and is_digit(text[at + 7])


cdef inline Py_ssize_t read_syslog_time(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, SyslogLine *line) noexcept nogil:
    """Gives the place after the time, or -1 if there is none."""
    cdef const char *months = b"JanFebMarAprMayJunJulAugSepOctNovDec"
    cdef Py_ssize_t start = at
    cdef int month
    if at + 14 > end:
        return -1
    if is_digit(text[at]):
        if not (text[at + 4] == text[at + 7] == ord("-") and text[at + 10] == ord("T") and is_clock(text, at + 11, end)):
            return -1
        at += 19
    else:
        for month in range(12):
            if memcmp(text + at, months + 3 * month, 3) == 0:
                line.month = month + 1
                break
        if not line.month or text[at + 3] != SPACE:
            return -1
        at = read_digits(text, at + 4 + (text[at + 4] == SPACE), end, 2, &line.day)
        if not 1 <= line.day <= 31 or text[at] != SPACE:
            return -1
        if text[at + 3] != ord(":") and text[at + 5] == SPACE:
            at = read_digits(text, at + 1, end, 4, &line.year)
        if not is_clock(text, at + 1, end):
            return -1
        start, at = at + 1, at + 9
    while at < end and (ord("+") <= text[at] <= ord(":") or text[at] == ord("Z")):
        at += 1
    line.parts[AT_TIME] = Stretch(start, at - (text[at - 1] == ord(":")))
    return at if at == end or text[at] == SPACE else -1


cdef inline Py_ssize_t read_tag(const uint8_t *text, Py_ssize_t start, Py_ssize_t end, SyslogLine *line) noexcept nogil:
    """Pass `program:` or `program[pid]:`, if it is there. Only a program with a pid may have spaces in its name."""
    cdef Py_ssize_t at = find_any(text, start, end, ord("["), ord(":"), SPACE), name_end, closing
    cdef bint spaced = at < end and text[at] == SPACE
    cdef int pid
    if spaced:
        at = find_any(text, at, min(end, start + LONGEST_TAG), ord("["), ord(":"), ord(":"))
    if at == start or at >= end or (spaced and (text[at] != ord("[") or text[at - 1] == SPACE)):
        return start
    name_end = at
    if text[at] == ord("["):
        closing = find_any(text, at, end, ord("]"), SPACE, SPACE)
        if closing == end or text[closing] != ord("]"):
            return start
        if spaced and (read_digits(text, at + 1, end, 9, &pid) != closing or text[closing + 1] != ord(":")):
            return start
        line.parts[AT_PID], at = Stretch(at + 1, closing), closing + 1
    line.parts[AT_PROGRAM] = Stretch(start, name_end)
    at += at < end and text[at] == ord(":")
    return at + (at < end and text[at] == SPACE)


cdef inline Py_ssize_t pass_structured_data(const uint8_t *text, Py_ssize_t at, Py_ssize_t end) noexcept nogil:
    """Pass elements such as [id key="value"], whose values may hold brackets. Gives -1 if one is cut short."""
    cdef bint quoted = False
    while at < end and text[at] == ord("["):
        while at < end and (quoted or text[at] != ord("]")):
            quoted ^= text[at] == QUOTE
            at = find_any(text, at + 1 + (text[at] == BACKSLASH), end, QUOTE, BACKSLASH, ord("]"))
        if at >= end:
            return -1
        at += 1
    return at


cdef inline Py_ssize_t read_5424_header(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, SyslogLine *line) noexcept nogil:
    """From the time to the structured data. A hyphen stands for no value."""
    cdef int[4] order = [AT_HOST, AT_PROGRAM, AT_PID, AT_MSGID]
    cdef int number
    cdef Py_ssize_t start
    at = at + 1 if text[at] == ord("-") else read_syslog_time(text, at, end, line)
    for number in range(4):
        if not 0 <= at < end or text[at] != SPACE:
            return -1
        start, at = at + 1, end_of_word(text, at + 1, end)
        if at != start + 1 or text[start] != ord("-"):
            line.parts[order[number]] = Stretch(start, at)
    start = at + 1
    if start >= end:
        return -1
    if text[start] == ord("["):
        at = pass_structured_data(text, start, end)
        line.parts[AT_DATA] = Stretch(start, at)
    else:
        at = start + 1 if text[start] == ord("-") else -1
    if at < 0 or at < end and text[at] != SPACE:
        return -1
    return at + 4 if at + 4 <= end and memcmp(text + at, b" \xef\xbb\xbf", 4) == 0 else min(at + 1, end)


cdef bint parse_syslog(const uint8_t *text, Py_ssize_t at, Py_ssize_t end, SyslogLine *line) noexcept nogil:
    cdef int length
    cdef Py_ssize_t after = read_digits(text, at, end, 6, &length)
    memset(line, 0, sizeof(SyslogLine))
    line.priority = -1
    # Over TCP, a message may come after its length.
    if at < after < end - 1 and text[after] == SPACE and text[after + 1] == ord("<"):
        at = after + 1
    if at < end and text[at] == ord("<"):
        after = read_digits(text, at + 1, end, 3, &line.priority)
        if not at + 1 < after < end or text[after] != ord(">") or line.priority > 191:
            return False
        at = after + 1
    if at + 2 < end and text[at] == ord("1") and text[at + 1] == SPACE:
        at = read_5424_header(text, at + 2, end, line)
    else:
        at = read_syslog_time(text, at, end, line)
        if not 0 <= at < end - 1:
            return False
        at, after = at + 1, end_of_word(text, at + 1, end)
        # A local message may have its tag in place of a host.
        if text[after - 1] != ord(":") or text[after - 2] == ord(":"):
            line.parts[AT_HOST], at = Stretch(at, after), min(after + 1, end)
        at = read_tag(text, at, end, line)
    line.parts[AT_MESSAGE] = Stretch(at, end)
    return at >= 0


cdef inline bint put_dated_time(Sheet *sheet, Column *column, const SyslogLine *line, int first_month) noexcept nogil:
    """Store the time in ISO's form. One with no year falls in the twelve months from `first_month` on."""
    cdef Py_ssize_t clock = line.parts[AT_TIME].start, length = line.parts[AT_TIME].end - clock
    cdef uint8_t *out = room_to_rewrite(sheet, 11 + length)
    cdef unsigned int year = line.year or first_month // 12 + (line.month - 1 < first_month % 12), part
    if out == NULL:
        return False
    while rarely(line.day == 29 and line.month == 2) and not line.year and year % 4:
        year -= 1
    cdef unsigned int[4] pairs = [year // 100 % 100, year % 100, line.month, line.day]
    cdef int[4] places = [0, 2, 5, 8]
    for part in range(4):
        out[places[part]], out[places[part] + 1] = ord("0") + pairs[part] // 10, ord("0") + pairs[part] % 10
    out[4], out[7], out[10] = ord("-"), ord("-"), SPACE
    memcpy(out + 11, sheet.text + clock, length)
    put_rewritten(sheet, column.views + sheet.rows, 11 + length)
    return True


cdef inline void put_name(Column *column, Py_ssize_t row, const char *name) noexcept nogil:
    put_view(column.views + row, <const uint8_t *>name, 0, strlen(name), 0)


cdef inline bint put_syslog(Sheet *sheet, Column **columns, const SyslogLine *line, int first_month) noexcept nogil:
    cdef int part
    for part in range(SYSLOG_COLUMNS):
        if columns[part] == NULL:
            continue
        if part == AT_TIME and line.month:
            if not put_dated_time(sheet, columns[part], line, first_month):
                return False
        elif part == AT_FACILITY and line.priority >= 0:
            put_name(columns[part], sheet.rows, FACILITIES[line.priority >> 3])
        elif part == AT_SEVERITY and line.priority >= 0:
            put_name(columns[part], sheet.rows, SEVERITIES[line.priority & 7])
        else:
            put_field(columns[part], sheet.rows, sheet.text, line.parts[part].start, line.parts[part].end)
    return True


def split_syslog(Cells cells not None, list columns, int first_month, uint8_t newline):
    cdef Sheet *sheet = &cells.sheet
    cdef Column *targets[SYSLOG_COLUMNS]
    cdef SyslogLine line
    cdef Py_ssize_t start = 0, stop, part
    for part in range(SYSLOG_COLUMNS):
        targets[part] = cells.column_or_null(columns[part])
    with nogil:
        while start < sheet.size and sheet.rows < sheet.capacity:
            start += newline == CR and sheet.text[start] == LF
            stop = find(sheet.text, start, sheet.size, newline)
            if parse_syslog(sheet.text, start, without_return(sheet.text, start, stop), &line):
                if not put_syslog(sheet, targets, &line, first_month):
                    break
                add_row(sheet, start)
            elif stop - start > 3 and memcmp(sheet.text + start, b"-- ", 3) == 0:
                # journalctl writes lines such as "-- Boot 1f2e --".
                sheet.comments += 1
            elif not skip_misfit(sheet, start, stop, MISFIT_LINE):
                break
            start = stop + 1
