/* Cursors, which are iterators that only C advances, and `!x`. */

enum { MOST_SPARE_CURSORS = 64 };

static Cursor *spare_cursors[MOST_SPARE_CURSORS];
static int spare_cursor_count;

static Value new_cursor(Step next, Value subject, intptr_t index, intptr_t limit)
{
    Cursor *cursor = spare_cursor_count ? spare_cursors[--spare_cursor_count]
                                        : PyObject_New(Cursor, &CursorType);
    if (cursor == NULL)
        return RAISED;
    cursor->next = next;
    cursor->held[0] = keep(subject);
    cursor->held[1] = cursor->held[2] = cursor->held[3] = NIL;
    cursor->index = index;
    cursor->limit = limit;
    cursor->state = 0;
    return (Value)cursor;
}

static void free_cursor(PyObject *self)
{
    Cursor *cursor = (Cursor *)self;
    for (int i = 0; i < 4; i++)
        release(cursor->held[i]);
    if (spare_cursor_count == MOST_SPARE_CURSORS) {
        PyObject_Free(self);
        return;
    }
    Py_SET_REFCNT(self, 1);
    spare_cursors[spare_cursor_count++] = cursor;
}

static PyTypeObject CursorType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "native cursor",
    .tp_basicsize = sizeof(Cursor),
    .tp_flags = Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = free_cursor,
};

/* Lists. A walk counts steps, from the list's shift when it began: see operators/walks.py. */

INLINE intptr_t index_at(Value list, intptr_t step, intptr_t origin)
{
    return step + Py_MAX(0, origin - shift_of(list));
}

/* For a list that the collector is watching. Reading it makes the collector let go. */
static NOINLINE Value watched_element(Value list, intptr_t index)
{
    PyObject *items = Py_NewRef(SLOT(list, items_offset));
    Py_ssize_t length = PyObject_Length(items);
    Value element = length < 0       ? RAISED
                    : index < length ? adopt(PySequence_GetItem(items, index))
                                     : FAILED;
    Py_DECREF(items);
    return element;
}

static Value next_element(Frame *caller, Cursor *cursor)
{
    Elements list;
    intptr_t index = index_at(cursor->held[0], ++cursor->index, cursor->limit);
    if (unlikely(!get_elements(cursor->held[0], &list)))
        return watched_element(cursor->held[0], index);
    return index <= list.size ? load(list.items[index]) : FAILED;
}

static Value next_character(Frame *caller, Cursor *cursor)
{
    Value s = cursor->held[0];
    return cursor->index < length_of(s) ? character(bytes_of(s)[cursor->index++]) : FAILED;
}

static Value next_field(Frame *caller, Cursor *cursor)
{
    Shape *shape = (Shape *)cursor->limit;
    if (cursor->index == shape->count)
        return FAILED;
    return load(SLOT(cursor->held[0], shape->offsets[cursor->index++]));
}

static Value next_index(Frame *caller, Cursor *cursor)
{
    return cursor->index < cursor->limit ? INT(++cursor->index) : FAILED;
}

Value VERSION(selection, elements)(Value x)
{
    if (has_type(x, List))
        return new_cursor(next_element, x, 0, shift_of(x));
    if (has_type(x, Table) || has_type(x, Set))
        return entries_cursor(x, has_type(x, Table));
    if (is_record(x)) {
        Shape *shape = shape_of(Py_TYPE(object_of(x)));
        return shape ? new_cursor(next_field, x, 0, (intptr_t)shape) : RAISED;
    }
    Value s = string_of(x);
    if (is_signal(s))
        return s == FAILED ? lines_cursor(x) : s;
    Value cursor = new_cursor(next_character, s, 0, 0);
    release(s);
    return cursor;
}

Value VERSION(selection, first_element)(Value x)
{
    if (has_type(x, List) || is_string(x) || is_record(x))
        return elements_subscript(x, INT(1), true);
    return first_entry(x, has_type(x, Table));
}

Value VERSION(selection, indexes)(Value x)
{
    if (is_record(x)) {
        Shape *shape = shape_of(Py_TYPE(object_of(x)));
        return shape ? new_cursor(next_index, NIL, 0, shape->count) : RAISED;
    }
    if (has_type(x, Table))
        return entries_cursor(x, false);
    return has_type(x, List) || is_string(x) ? SLOW : selection_elements(x);
}

Small VERSION(selection, next_position)(Value x, Value position)
{
    Value size = sequences_size(x);
    return is_signal(size) ? size : position < size ? position + 2 : FAILED;
}

/* A cursor always follows its list, so these have nothing to correct. */

Value VERSION(walks, start)(Value x) { return selection_elements(x); }
Small VERSION(walks, storage_of)(Value x) { return NIL; }
Small VERSION(walks, on_course)(Value x, Value storage, Value origin) { return NIL; }

Small VERSION(walks, origin_of)(Value x) { return INT(has_type(x, List) ? shift_of(x) : 0); }

Small VERSION(walks, index_at)(Value x, Value step, Value origin)
{
    return has_type(x, List) ? INT(index_at(x, small_of(step), small_of(origin))) : step;
}

Small VERSION(walks, next_step)(Value x, Value step, Value origin)
{
    Value found = selection_next_position(x, walks_index_at(x, step, origin));
    return is_signal(found) ? found : step + 2;
}
