/* For c_switching.c: the cases of `Pipe`'s reads in which there is one reader, and no writer waits
 * for room. The rest are left to the Python methods. */

/* Any exception that has been raised stays so. */
static void unlock(PyObject *pipe)
{
    PyObject *type, *value, *traceback;
    PyErr_Fetch(&type, &value, &traceback);
    succeeded(PyObject_CallMethodNoArgs(pipe, names._unlock));
    PyErr_Restore(type, value, traceback);
}

static PyObject *read_value_method(PyObject *pipe, PyObject *Py_UNUSED(nothing))
{
    if (!touch(pipe))
        return NULL;
    PyObject *kernel = GET(pipe, kernel);
    Py_ssize_t at = NUMBER(pipe, at);
    if (IS_TRUE(pipe, busy) || IS_TRUE(pipe, ended) || at < Py_SIZE(GET(pipe, buffer))
        || at > NUMBER(pipe, cut_at) || !is_empty(GET(pipe, room)) || IS_TRUE(kernel, has_hooks))
        return call_python(pipe, names.python_read_value, NULL, NULL);
    SET(pipe, sole_reader, GET(kernel, current));
    SET(pipe, busy, Py_True);
    SET(pipe, wanted, one);
    SET(pipe, room_end, zero);
    if (!wait_on(kernel, GET(pipe, arrival), pipe) || !touch(pipe)) {
        unlock(pipe);
        return NULL;
    }
    PyObject *reader = GET(pipe, sole_reader);
    if (reader == Py_None || GET(pipe, journal) != Py_None || NUMBER(pipe, at) != at
        || IS_TRUE(pipe, ended) || at >= Py_SIZE(GET(pipe, buffer))) {
        PyObject *start = PyLong_FromSsize_t(at);
        PyObject *value = start ? call_python(pipe, names._take_awaited, start, NULL) : NULL;
        Py_XDECREF(start);
        return value;
    }
    SET(pipe, sole_reader, Py_None);
    SET(pipe, busy, Py_False);
    return move(pipe, 1) ? Py_NewRef(PyList_GET_ITEM(GET(pipe, buffer), at)) : NULL;
}

static bool observe_in_pipe(PyObject *pipe, Py_ssize_t index)
{
    if (is_empty(GET(pipe, room)) && NUMBER(pipe, at) <= NUMBER(pipe, cut_at))
        return index <= NUMBER(pipe, seen) || SET_NUMBER(pipe, seen, index);
    return call_with_number(pipe, names.python_observe, index);
}

static PyObject *observe_method(PyObject *pipe, PyObject *index)
{
    return none_if(touch(pipe) && observe_in_pipe(pipe, PyLong_AsSsize_t(index)));
}

/* Whether `lock_and_fill` does all that is needed. */
static bool has_plain_wait(PyObject *pipe)
{
    return !IS_TRUE(pipe, busy) && !IS_TRUE(pipe, ended) && is_empty(GET(pipe, room))
           && Py_SIZE(GET(pipe, buffer)) < clamped(GET(GET(pipe, limits), lowest))
           && !IS_TRUE(GET(pipe, kernel), has_hooks);
}

/* `_lock` and then `fill`. After an exception the lock has been released. */
static bool lock_and_fill(PyObject *pipe, PyObject *count)
{
    PyObject *kernel = GET(pipe, kernel);
    close_window(pipe);
    SET(pipe, busy, Py_True);
    SET(pipe, sole_reader, GET(kernel, current));
    SET(pipe, wanted, count);
    SET(pipe, room_end, zero);
    if (SET_NUMBER(pipe, seen, Py_SIZE(GET(pipe, buffer)))
        && wait_on(kernel, GET(pipe, arrival), pipe) && touch(pipe))
        return true;
    unlock(pipe);
    return false;
}

/* Releases the lock, unless another reader has come for it. True if so. */
static bool unlock_if_sole(PyObject *pipe)
{
    if (GET(pipe, sole_reader) != GET(GET(pipe, kernel), current))
        return false;
    SET(pipe, sole_reader, Py_None);
    SET(pipe, busy, Py_False);
    return true;
}

static PyObject *require_method(PyObject *pipe, PyObject *count)
{
    if (!touch(pipe))
        return NULL;
    Py_ssize_t wanted = clamped(count), at = NUMBER(pipe, at);
    if (!IS_TRUE(pipe, busy) && wanted <= NUMBER(pipe, seen) - at)
        Py_RETURN_TRUE;
    if (IS_TRUE(pipe, busy) || wanted > unread(pipe)) {
        if (!has_plain_wait(pipe))
            return call_python(pipe, names.python_require, count, NULL);
        if (!lock_and_fill(pipe, count))
            return NULL;
        if (wanted > unread(pipe) || !unlock_if_sole(pipe)) {
            PyObject *has_come = call_python(pipe, names._require_as_it_arrives, count, Py_True);
            unlock(pipe);
            return has_come;
        }
    }
    return observe_in_pipe(pipe, NUMBER(pipe, at) + wanted) ? Py_NewRef(Py_True) : NULL;
}

/* The length of the next line, or -1 unless its end is among the first `available` characters. */
static Py_ssize_t line_length(const char *start, Py_ssize_t available)
{
    const char *end = memchr(start, '\n', Py_MIN(available, SHORT_TEXT));
    return end ? end - start : -1;
}

/* `_take_found_line`, for a line that has its newline. */
static PyObject *take_found_line(PyObject *pipe, Py_ssize_t length)
{
    PyObject *line = PyUnicode_DecodeLatin1(focus_of(pipe), length, NULL);
    bool is_last_line = length + 1 == unread(pipe);
    return kept_if(line && (is_last_line ? move(pipe, length + 1)
                                         : call_with_number(pipe, names.take_line, length + 1)),
                   line);
}

static PyObject *take_split_line(PyObject *pipe)
{
    if (!record_reader(pipe))
        return NULL;
    PyObject *line = pop(GET(pipe, lines));
    if (!SET_NUMBER(pipe, at, NUMBER(pipe, at) + PyUnicode_GET_LENGTH(line) + 1))
        return kept_if(false, line);
    SET(pipe, lines_at, GET(pipe, at));
    return line;
}

/* A line in the window that does not follow another line. */
static PyObject *take_lone_line(PyObject *pipe, Py_ssize_t length)
{
    PyObject *line = PyUnicode_DecodeLatin1(focus_of(pipe), length, NULL);
    if (line == NULL || !move(pipe, length + 1)
        || (Py_SIZE(GET(pipe, lines)) && !replace(&GET(pipe, lines), PyList_New(0))))
        return kept_if(false, line);
    SET(pipe, lines_span, zero);
    SET(pipe, lines_at, GET(pipe, at));
    return line;
}

static PyObject *take_awaited_line(PyObject *pipe)
{
    Py_ssize_t length = line_length(focus_of(pipe), unread(pipe));
    if (length >= 0 && unlock_if_sole(pipe))
        return observe_in_pipe(pipe, NUMBER(pipe, at) + length + 1) ? take_found_line(pipe, length)
                                                                    : NULL;
    PyObject *found = call_python(pipe, names._find_awaited_line, NULL, NULL);
    unlock(pipe);
    PyObject *line = found ? PyObject_CallMethodOneArg(pipe, names._take_found_line, found) : NULL;
    Py_XDECREF(found);
    return line;
}

static PyObject *read_line_method(PyObject *pipe, PyObject *Py_UNUSED(nothing))
{
    if (!touch(pipe))
        return NULL;
    if (!has_characters(pipe) || IS_TRUE(pipe, busy))
        return call_python(pipe, names.python_read_line, NULL, NULL);
    Py_ssize_t at = NUMBER(pipe, at), window_end = NUMBER(pipe, window_end);
    bool follows_line = at == NUMBER(pipe, lines_at);
    if (follows_line && Py_SIZE(GET(pipe, lines)))
        return take_split_line(pipe);
    if (unread(pipe) == 0 && has_plain_wait(pipe))
        return lock_and_fill(pipe, one) ? take_awaited_line(pipe) : NULL;
    Py_ssize_t length = line_length(focus_of(pipe), unread(pipe)), stop = at + length + 1;
    if (length >= 0 && at >= window_end) {
        bool is_seen = stop <= NUMBER(pipe, seen) || observe_in_pipe(pipe, stop);
        return is_seen ? take_found_line(pipe, length) : NULL;
    }
    if (length >= 0 && stop <= window_end && !follows_line)
        return take_lone_line(pipe, length);
    return call_python(pipe, names.python_read_line, NULL, NULL);
}

static PyMethodDef pipe_methods[] = {
    {"put", put_method, METH_O},
    {"put_text", put_text_method, METH_O},
    {"read_value", read_value_method, METH_NOARGS},
    {"observe", observe_method, METH_O},
    {"require", require_method, METH_O},
    {"read_line", read_line_method, METH_NOARGS},
    {NULL},
};
