/* Sizes, subscripts and sections, as values and as places: see runtime/operators/elements.py. */

static PyTypeObject *Span;
static PyObject *Detached;
static Py_ssize_t span_start_offset, span_length_offset;

static void bind_elements(void)
{
    Span = imported_type("runtime.values.variables", "Span");
    Detached = imported("runtime.values.variables", "Detached");
    span_start_offset = slot_offset(Span, "start");
    span_length_offset = slot_offset(Span, "length");
}

static NOINLINE Value size_of_other(Value x)
{
    Text text;
    PyObject *entries = entries_of(x);
    if (entries != NULL)
        return INT(PyDict_GET_SIZE(entries));
    if (shards_of(x) != NULL)
        return INT(PyObject_Length(shards_of(x)));
    Shape *shape = is_record(x) ? shape_of(Py_TYPE(object_of(x))) : NULL;
    if (shape != NULL || get_text(x, &text))
        return INT(shape ? shape->count : text.length);
    Value spelling = is_large(x) ? string_of(x) : x == NIL ? refuse(112, x) : SLOW;
    if (!is_signal(spelling))
        assign(&spelling, INT(length_of(spelling)));
    return spelling;
}

Small VERSION(sequences, size)(Value x)
{
    Elements list;
    if (is_string(x))
        return INT(length_of(x));
    return get_elements(x, &list) ? INT(list.size) : size_of_other(x);
}

/* The number of the field that a subscript selects, 0 if there is none, or -1 for Python. */
static Py_ssize_t field_number(const Shape *shape, Value i)
{
    intptr_t n;
    if (shape == NULL)
        return -1;
    if (get_word(i, &n))
        return index_among(n, shape->count);
    if (!is_string(i) || length_of(i) == 0 || !Py_ISALPHA(bytes_of(i)[0]))
        return -1;
    const Py_ssize_t prefix = strlen("f_");
    for (n = 0; n < shape->count; n++) {
        Value slot = (Value)PyTuple_GET_ITEM(shape->slot_names, n);
        if (length_of(slot) == prefix + length_of(i) &&
            are_same_bytes(bytes_of(slot) + prefix, bytes_of(i), length_of(i)))
            return n + 1;
    }
    return 0;
}

/* The same, as the field's offset. */
static Py_ssize_t subscripted_field(Value record, Value i)
{
    Shape *shape = shape_of(Py_TYPE(object_of(record)));
    Py_ssize_t number = field_number(shape, i);
    return number > 0 ? shape->offsets[number - 1] : number;
}

static NOINLINE Value subscript_of_other(Value x, Value i, bool wanted)
{
    intptr_t n;
    Elements list;
    Text text;
    if (has_type(x, Table))
        return wanted ? look_up(x, i) : NIL;
    if (is_record(x)) {
        Py_ssize_t offset = subscripted_field(x, i);
        return offset < 0 ? SLOW : offset == 0 ? FAILED : wanted ? load(SLOT(x, offset)) : NIL;
    }
    if (!get_word(i, &n))
        return has_type(x, List) || is_string(x) ? refuse_unless_number(101, i) : SLOW;
    if (get_elements(x, &list))
        return !(n = index_among(n, list.size)) ? FAILED : wanted ? load(list.items[n]) : NIL;
    if (!get_text(x, &text))
        return x == NIL ? refuse(114, x) : SLOW;
    return !(n = index_among(n, text.length)) ? FAILED
           : wanted                           ? character(text.bytes[n - 1])
                                              : NIL;
}

/* The place of an element of an ordinary list, given a positive index, or NULL. */
INLINE PyObject **plain_element(Value x, Value i)
{
    if (!is_small(i) || !has_type(x, List))
        return NULL;
    PyListObject *items = (PyListObject *)SLOT(x, items_offset);
    if (!PyList_CheckExact(items) || (size_t)small_of(i) - 1 >= (size_t)Py_SIZE(items) - 1)
        return NULL;
    return &items->ob_item[small_of(i)];
}

Value VERSION(elements, subscript)(Value x, Value i, bool wanted)
{
    PyObject **element = plain_element(x, i);
    if (element != NULL)
        return wanted ? load(*element) : NIL;
    if (is_small(i) && is_string(x) && (size_t)small_of(i) - 1 < (size_t)length_of(x))
        return wanted ? character(bytes_of(x)[small_of(i) - 1]) : NIL;
    return subscript_of_other(x, i, wanted);
}

Value VERSION(elements, fetch)(Value container, Value index)
{
    if (container == (Value)Detached)
        return keep(index);
    return is_string(container) ? FAILED : elements_subscript(container, index, true);
}

static NOINLINE Value store_in_other(Value container, Value index, Value x)
{
    intptr_t n;
    Elements list;
    PyObject **place;
    if (has_type(container, Table))
        return enter_key(container, index, x);
    if (is_string(container))
        return FAILED;
    if (is_record(container) && (n = subscripted_field(container, index)) > 0)
        place = &SLOT(container, n);
    else if (get_elements(container, &list) && get_word(index, &n) &&
             (n = index_among(n, list.size)))
        place = &list.items[n];
    else
        return SLOW;
    return store(place, x) ? NIL : RAISED;
}

Small VERSION(elements, store)(Value container, Value index, Value x)
{
    PyObject **element = plain_element(container, index);
    if (element == NULL)
        return store_in_other(container, index, x);
    return store(element, x) ? NIL : RAISED;
}

Value VERSION(elements, pin)(Value container, Value index)
{
    Elements list;
    intptr_t n;
    if (!has_type(container, List))
        return keep(index);
    if (!get_elements(container, &list) || !get_word(index, &n))
        return SLOW;
    return INT(index_among(n, list.size) + shift_of(container));
}

Value VERSION(elements, unpin)(Value container, Value pinned)
{
    Elements list;
    if (!has_type(container, List))
        return keep(pinned);
    if (!get_elements(container, &list) || !is_small(pinned))
        return SLOW;
    intptr_t index = small_of(pinned) - shift_of(container);
    return index > 0 && index <= list.size ? INT(index) : FAILED;
}

/* Sections */

/* A run of items, whose start counts from 0. */
typedef struct {
    Py_ssize_t start, length;
} Extent;

/* NIL if it has set `extent` to what lies between two positions, and otherwise a signal. */
INLINE Value get_extent(Value i, Value j, Py_ssize_t length, Extent *extent)
{
    intptr_t first, second;
    if (!get_word(i, &first) || !get_word(j, &second))
        return SLOW;
    first = position_among(first, length);
    second = position_among(second, length);
    *extent = (Extent){Py_MIN(first, second) - 1, Py_ABS(second - first)};
    return first && second ? NIL : FAILED;
}

static NOINLINE Value section_of_other(Value x, Value i, Value j)
{
    Elements list;
    Extent part;
    Text text;
    Value signal;
    if (get_elements(x, &list)) {
        if ((signal = get_extent(i, j, list.size, &part)) != NIL)
            return signal;
        return is_long(part.length) ? SLOW
                                    : list_of_objects(list.items + 1 + part.start, part.length);
    }
    signal = get_text(x, &text) ? get_extent(i, j, text.length, &part) : SLOW;
    return signal == NIL ? string_from(text.bytes + part.start, part.length, text.is_ascii)
                         : signal;
}

Value VERSION(elements, section)(Value x, Value i, Value j)
{
    Extent part;
    if (!is_string(x))
        return section_of_other(x, i, j);
    Value signal = get_extent(i, j, length_of(x), &part);
    return signal == NIL ? substring(x, part.start, part.length) : signal;
}

/* Substrings as places. The index of one is a Span, or the subscript of a single character. */

static Value new_span_object(Py_ssize_t start, Py_ssize_t length)
{
    PyObject *span = new_object(Span);
    if (span != NULL && !(store(&SLOT(span, span_start_offset), INT(start)) &&
                          store(&SLOT(span, span_length_offset), INT(length))))
        Py_CLEAR(span);
    return owned(span);
}

static Value new_span(Py_ssize_t start, Py_ssize_t length)
{
    return length == 1 ? INT(start + 1) : new_span_object(start, length);
}

static bool get_span(Value container, Value index, Extent *span)
{
    if (has_type(index, Span)) {
        span->start = count_in(SLOT(index, span_start_offset));
        span->length = count_in(SLOT(index, span_length_offset));
    } else if (is_small(index) && is_string(container)) {
        *span = (Extent){index_among(small_of(index), length_of(container)) - 1, 1};
    } else {
        return false;
    }
    return span->start >= 0;
}

INLINE bool get_span_within(Value whole, Value container, Value index, Extent *span)
{
    return is_string(whole) && get_span(container, index, span) &&
           span->start + span->length <= length_of(whole);
}

Value VERSION(elements, section_container)(Value x)
{
    return keep(is_string(x) ? x : (Value)Detached);
}

Value VERSION(elements, section_index)(Value x, Value i, Value j, Value result)
{
    Extent part;
    Value signal = is_string(x) ? get_extent(i, j, length_of(x), &part) : FAILED;
    return signal == NIL ? new_span(part.start, part.length) : signal == SLOW ? SLOW : keep(result);
}

Value VERSION(elements, fetch_substring)(Value whole, Value container, Value index)
{
    Extent span;
    if (!get_span_within(whole, container, index, &span))
        return SLOW;
    return substring(whole, span.start, span.length);
}

Value VERSION(elements, substring_part)(Value part) { return required_string(part); }

Value VERSION(elements, replace_substring)(Value whole, Value container, Value index, Value part)
{
    Extent span;
    if (!get_span_within(whole, container, index, &span) || !is_string(part))
        return SLOW;
    return spliced(whole, span.start, span.length, part);
}

Value VERSION(elements, resized_span)(Value container, Value index, Value part)
{
    Extent span;
    if (!get_span(container, index, &span) || !is_string(part) ||
        span.start >= length_of(container))
        return SLOW;
    return new_span(span.start, length_of(part));
}

Small VERSION(elements, lies_after)(Value container, Value index, Value other, Value other_index)
{
    Extent ours, theirs;
    if (!is_string(container) || !is_string(other))
        return INT(0);
    if (!get_span(container, index, &ours) || !get_span(other, other_index, &theirs))
        return SLOW;
    return INT(ours.start > theirs.start);
}

Value VERSION(elements, displaced_index)(Value container, Value index, Value before, Value after,
                                         Value moves)
{
    Extent span;
    if (moves == INT(0) || !is_string(before) || !is_string(after) ||
        length_of(before) == length_of(after))
        return keep(index);
    if (!get_span(container, index, &span))
        return SLOW;
    return new_span_object(span.start + length_of(after) - length_of(before), span.length);
}

Value VERSION(primitives, exchanged)(Value whole, Value container, Value i, Value other, Value j)
{
    if (!is_string(whole) || !is_string(container) || !is_string(other) || !are_small(i, j))
        return FAILED;
    Py_ssize_t length = length_of(whole);
    Py_ssize_t first = index_among(small_of(i), length) - 1;
    Py_ssize_t second = index_among(small_of(j), length) - 1;
    if (first < 0 || second < 0 || length_of(container) != length || length_of(other) != length)
        return FAILED;
    Value s = new_string(length, is_ascii(whole));
    if (s != RAISED) {
        copy_bytes(bytes_of(s), bytes_of(whole), length);
        bytes_of(s)[first] = bytes_of(whole)[second];
        bytes_of(s)[second] = bytes_of(whole)[first];
    }
    return s;
}

/* Tests that compiled code makes of containers */

Small VERSION(primitives, only_string)(Value x) { return is_string(x) ? NIL : FAILED; }
Small VERSION(primitives, unless_string)(Value x) { return is_string(x) ? FAILED : NIL; }

Small VERSION(primitives, only_sequence)(Value x)
{
    return is_string(x) || has_type(x, List) ? NIL : FAILED;
}

Value VERSION(selection, container_of)(Value x)
{
    bool is_container =
        has_type(x, List) || is_string(x) || has_type(x, Table) || is_instance(x, Record);
    return keep(is_container ? x : (Value)Detached);
}

Value VERSION(selection, still_string)(Value x) { return is_string(x) ? keep(x) : SLOW; }

Small VERSION(primitives, case_index)(Value subject, Value table, Value missing)
{
    if (!is_small(subject) && !is_string(subject) && !is_large(subject))
        return missing;
    PyObject *key = box(subject);
    if (key == NULL)
        return RAISED;
    PyObject *found = PyDict_GetItemWithError(object_of(table), key);
    let_go(key);
    return found ? INT(count_in(found)) : missing;
}
