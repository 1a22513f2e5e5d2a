/* Long parts of strings that share their characters: see runtime/values/substrings.py.
 *
 * `get_text` and `subject_length` can read a Substring, so the operations that accept one do. */

static Py_ssize_t base_offset, part_start_offset, part_stop_offset;
static intptr_t most_waste;
static PyObject *part_function;
static bool shares_parts; /* as real strings, so that no Substring is needed */

static void bind_sharing(void)
{
    const char *module = "runtime.values.substrings";
    Substring = imported_type(module, "Substring");
    base_offset = slot_offset(Substring, "base");
    part_start_offset = slot_offset(Substring, "start");
    part_stop_offset = slot_offset(Substring, "stop");
    most_waste = imported_integer(module, "_MOST_WASTE");
    part_function = imported(module, "shared_part");
    shares_parts = imported(module, "SHARES_PARTS") == Py_True;
}

/* A long part of a string, as a real string. */
static NOINLINE Value shared_part(Value s, Py_ssize_t start, Py_ssize_t length)
{
    PyObject *given[] = {object_of(s), box(INT(start)), box(INT(start + length))};
    PyObject *part =
        given[1] && given[2] ? PyObject_Vectorcall(part_function, given, 3, NULL) : NULL;
    Py_XDECREF(given[1]);
    Py_XDECREF(given[2]);
    fuel--;
    return owned(part);
}

static Py_ssize_t length_of_part(Value part)
{
    return count_in(SLOT(part, part_stop_offset)) - count_in(SLOT(part, part_start_offset));
}

static void view_part(Value part, Text *text)
{
    view_string((Value)SLOT(part, base_offset), text);
    text->bytes += count_in(SLOT(part, part_start_offset));
    text->length = length_of_part(part);
}

/* Some of the characters of a string or a Substring. `start` counts from 0. */
static Value part_of(Value whole, Py_ssize_t start, Py_ssize_t length)
{
    if (!is_string(whole)) {
        start += count_in(SLOT(whole, part_start_offset));
        whole = (Value)SLOT(whole, base_offset);
    }
    if (likely(length <= CHEAP_TO_COPY) || shares_parts || length * most_waste < length_of(whole))
        return substring(whole, start, length);
    PyObject *part = new_object(Substring);
    if (part != NULL && !(store(&SLOT(part, base_offset), whole) &&
                          store(&SLOT(part, part_start_offset), INT(start)) &&
                          store(&SLOT(part, part_stop_offset), INT(start + length))))
        Py_CLEAR(part);
    return owned(part);
}

INLINE bool is_string_or_part(Value x) { return is_string(x) || has_type(x, Substring); }

Value VERSION(sharing, section)(Value x, Value i, Value j)
{
    Extent part;
    if (!is_string_or_part(x))
        return elements_section(x, i, j);
    Value signal = get_extent(i, j, subject_length(x), &part);
    return signal == NIL ? part_of(x, part.start, part.length) : signal;
}

Value VERSION(sharing, between)(Value subject, Value start, Value stop)
{
    intptr_t first = small_of(Py_MIN(start, stop)) - 1, last = small_of(Py_MAX(start, stop)) - 1;
    return last <= subject_length(subject) ? part_of(subject, first, last - first) : SLOW;
}

Value VERSION(sharing, rest)(Value subject, Value start)
{
    Value end = INT(subject_length(subject) + 1);
    return start <= end ? sharing_between(subject, start, end) : SLOW;
}

Small VERSION(substrings, only_string_or_part)(Value x)
{
    return is_string_or_part(x) ? NIL : FAILED;
}

Value VERSION(substrings, unshared)(Value x) { return has_type(x, Substring) ? SLOW : keep(x); }
