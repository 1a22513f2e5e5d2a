/* For c_switching.c: the methods of `Buffered` and `Stream` that scan input which has just arrived.
 * None of them waits. */

/* As in buffered.py and finders.py. */
enum { SMALLEST_WINDOW = 32, FIRST_SEARCH = 48 };

/* Longer text is left to Python, which takes it a piece at a time. */
enum { SHORT_TEXT = 4096 };

static inline bool has_characters(PyObject *stream)
{
    return PyByteArray_CheckExact(GET(stream, buffer));
}

static inline Py_ssize_t unread(PyObject *stream)
{
    return Py_SIZE(GET(stream, buffer)) - NUMBER(stream, at);
}

static inline const char *focus_of(PyObject *stream)
{
    return PyByteArray_AS_STRING(GET(stream, buffer)) + NUMBER(stream, at);
}

static void close_window(PyObject *stream)
{
    SET(stream, window, empty_text);
    SET(stream, window_end, minus_one);
    SET(stream, values_end, minus_one);
    SET(stream, lines_at, minus_one);
    SET(stream, runs, Py_None);
    SET(stream, gaps, Py_None);
    SET(stream, is_whole, Py_False);
}

static inline bool record_reader(PyObject *stream)
{
    PyObject *reader = GET(GET(stream, kernel), current);
    return touch(reader)
           && (GET(stream, recorder) == GET(reader, deadline)
               || record_for(GET(reader, deadline), stream));
}

static bool move(PyObject *stream, Py_ssize_t count)
{
    if (!record_reader(stream))
        return false;
    SET(stream, previous, GET(stream, at));
    return SET_NUMBER(stream, at, NUMBER(stream, at) + count)
           && (GET(stream, journal) == Py_None
               || succeeded(PyObject_CallMethodNoArgs(GET(stream, journal), names.record_move)));
}

static PyObject *move_method(PyObject *stream, PyObject *count)
{
    return none_if(touch(stream) && move(stream, PyLong_AsSsize_t(count)));
}

static PyObject *take_text_method(PyObject *stream, PyObject *count)
{
    if (!touch(stream))
        return NULL;
    Py_ssize_t length = clamped(count);
    if (NUMBER(stream, seen) - NUMBER(stream, at) >= SMALLEST_WINDOW || !has_characters(stream)
        || length < 0 || length > Py_MIN(unread(stream), SHORT_TEXT))
        return PyObject_CallMethodOneArg(stream, names.python_take_text, count);
    PyObject *text = PyUnicode_DecodeLatin1(focus_of(stream), length, NULL);
    return kept_if(text && move(stream, length), text);
}

static bool drop_last_dead(PyObject *references)
{
    while (Py_SIZE(references)) {
        PyObject *last = PyObject_CallNoArgs(PyList_GET_ITEM(references, Py_SIZE(references) - 1));
        if (!succeeded(last) || last != Py_None)
            return last != NULL;
        Py_DECREF(pop(references));
    }
    return true;
}

static PyObject *new_anchor_method(PyObject *stream, PyObject *position)
{
    PyObject *class = touch(stream) ? PyObject_GetAttr(stream, names.anchor_class) : NULL;
    PyObject *anchor = succeeded(class) ? PyType_GenericAlloc((PyTypeObject *)class, 0) : NULL;
    if (anchor == NULL)
        return NULL;
    SET(anchor, position, position);
    SET(stream, anchor, anchor);
    PyObject *reference = PyWeakref_NewRef(anchor, NULL);
    bool is_listed = reference && drop_last_dead(GET(stream, anchors))
                     && PyList_Append(GET(stream, anchors), reference) == 0;
    Py_XDECREF(reference);
    return kept_if(is_listed, anchor);
}

static PyMethodDef buffered_methods[] = {
    {"move", move_method, METH_O},
    {"take_text", take_text_method, METH_O},
    {"new_anchor", new_anchor_method, METH_O},
    {NULL},
};

/* Notes that a reader has looked at the next `count` items. */
static bool look_at(PyObject *stream, Py_ssize_t count)
{
    Py_ssize_t stop = NUMBER(stream, at) + count;
    return stop <= NUMBER(stream, seen) || call_with_number(stream, names.observe, stop);
}

static PyObject *has_next_method(PyObject *stream, PyObject *text)
{
    if (!touch(stream))
        return NULL;
    if (!PyUnicode_Check(text) || PyUnicode_KIND(text) != PyUnicode_1BYTE_KIND)
        return PyObject_CallMethodOneArg(stream, names.python_has_next, text);
    Py_ssize_t length = PyUnicode_GET_LENGTH(text);
    if (IS_TRUE(stream, busy) || !has_characters(stream) || length > unread(stream)
        || memcmp(focus_of(stream), PyUnicode_1BYTE_DATA(text), length) != 0)
        Py_RETURN_FALSE;
    return look_at(stream, length) ? Py_NewRef(Py_True) : NULL;
}

static PyObject *find_nearby_method(PyObject *stream, PyObject *const *arguments, Py_ssize_t count)
{
    if (!has_arguments(count, 3) || !touch(stream))
        return NULL;
    if (IS_TRUE(stream, busy) || !has_characters(stream)
        || NUMBER(stream, seen) - NUMBER(stream, at) >= SMALLEST_WINDOW)
        return Py_NewRef(minus_one);
    const char *flags = PyBytes_AsString(arguments[0]);
    if (flags == NULL)
        return NULL;
    const unsigned char *text = (const unsigned char *)focus_of(stream);
    Py_ssize_t flag = clamped(arguments[1]), stop = Py_MIN(unread(stream), FIRST_SEARCH);
    for (Py_ssize_t found = clamped(arguments[2]); found < stop; found++)
        if (flags[text[found]] == flag)
            return look_at(stream, found + 1) ? PyLong_FromSsize_t(found) : NULL;
    return Py_NewRef(minus_one);
}

static PyObject *take_only_line_method(PyObject *stream, PyObject *Py_UNUSED(nothing))
{
    if (!touch(stream))
        return NULL;
    Py_ssize_t length = unread(stream) - 1;
    if (IS_TRUE(stream, busy) || !has_characters(stream) || length < 0
        || memchr(focus_of(stream), '\n', length + 1) != focus_of(stream) + length)
        Py_RETURN_NONE;
    PyObject *line = PyUnicode_DecodeLatin1(focus_of(stream), length, NULL);
    return kept_if(line && move(stream, length + 1), line);
}

static PyMethodDef stream_methods[] = {
    {"take_only_line", take_only_line_method, METH_NOARGS},
    {"has_next", has_next_method, METH_O},
    FAST_METHOD("find_nearby", find_nearby_method),
    {NULL},
};
