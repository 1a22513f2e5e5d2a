/* For c_switching.c: the cases of `Pipe`'s methods in which one process hands over to another.
 * The rest are left to the Python methods, as is everything while the kernel has hooks. */

/* Calls a method that may wait. `argument` may be NULL. */
static PyObject *call_python(PyObject *kernel, PyObject *pipe, PyObject *name, PyObject *argument)
{
    PyObject *process = GET(kernel, current), *result = NULL;
    /* The pipe is among the arguments of this function's caller, and so is `argument`. */
    PyObject *held[] = {process, pipe, argument};
    int count = argument ? 3 : 2;
    Py_INCREF(process);
    if (list_unseen(process, held, count)) {
        result = PyObject_VectorcallMethod(name, held + 1, count - 1, NULL);
        unlist_unseen(process, count);
    }
    Py_DECREF(process);
    return result;
}

static inline bool has_no_writer(PyObject *pipe) { return GET(GET(pipe, writing), count) != zero; }

static PyObject *put_method(PyObject *pipe, PyObject *value)
{
    if (!touch(pipe))
        return NULL;
    PyObject *kernel = GET(pipe, kernel);
    if (is_empty(GET(pipe, arrival)) || GET(pipe, wanted) != one || !has_no_writer(pipe)
        || IS_TRUE(kernel, has_hooks))
        return call_python(kernel, pipe, names.python_put, value);
    return none_if(PyList_Append(GET(pipe, buffer), value) == 0
                   && SET_NUMBER(pipe, seen, NUMBER(pipe, at) + 1)
                   && wake_first(kernel, GET(pipe, arrival)));
}

static PyObject *put_text_method(PyObject *pipe, PyObject *text)
{
    if (!touch(pipe))
        return NULL;
    PyObject *kernel = GET(pipe, kernel);
    PyObject *buffer = GET(pipe, buffer);
    if (!PyUnicode_CheckExact(text) || PyUnicode_KIND(text) != PyUnicode_1BYTE_KIND)
        return call_python(kernel, pipe, names.python_put_text, text);
    Py_ssize_t length = PyUnicode_GET_LENGTH(text), start = Py_SIZE(buffer), stop = start + length;
    Py_ssize_t at = NUMBER(pipe, at), seen = Py_MAX(NUMBER(pipe, seen), at);
    if (IS_TRUE(pipe, ended) || !has_no_writer(pipe) || stop - seen > NUMBER(pipe, bound)
        || IS_TRUE(kernel, has_hooks))
        return call_python(kernel, pipe, names.python_put_text, text);
    if (PyByteArray_Resize(buffer, stop) < 0)
        return NULL;
    memcpy(PyByteArray_AS_STRING(buffer) + start, PyUnicode_1BYTE_DATA(text), length);
    if (!is_empty(GET(pipe, arrival))) {
        /* A reader may want more than any stream could hold. */
        Py_ssize_t wanted = PyNumber_AsSsize_t(GET(pipe, wanted), NULL);
        if (wanted <= stop - at
            && !((at + wanted <= seen || SET_NUMBER(pipe, seen, at + wanted))
                 && wake_first(kernel, GET(pipe, arrival))))
            return NULL;
    }
    return PyLong_FromSsize_t(length);
}

static void unlock_after_exception(PyObject *pipe)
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
        return call_python(kernel, pipe, names.python_read_value, NULL);
    SET(pipe, sole_reader, GET(kernel, current));
    SET(pipe, busy, Py_True);
    SET(pipe, wanted, one);
    SET(pipe, room_end, zero);
    if (!wait_on(kernel, GET(pipe, arrival), pipe) || !touch(pipe)) {
        unlock_after_exception(pipe);
        return NULL;
    }
    PyObject *reader = GET(pipe, sole_reader);
    if (reader == Py_None || GET(pipe, journal) != Py_None || NUMBER(pipe, at) != at
        || IS_TRUE(pipe, ended) || GET(pipe, recorder) != GET(reader, deadline)
        || at >= Py_SIZE(GET(pipe, buffer))) {
        PyObject *start = PyLong_FromSsize_t(at);
        PyObject *value = start ? call_python(kernel, pipe, names._take_awaited, start) : NULL;
        Py_XDECREF(start);
        return value;
    }
    SET(pipe, sole_reader, Py_None);
    SET(pipe, busy, Py_False);
    SET(pipe, previous, GET(pipe, at));
    return SET_NUMBER(pipe, at, at + 1) ? Py_NewRef(PyList_GET_ITEM(GET(pipe, buffer), at)) : NULL;
}

static PyMethodDef pipe_methods[] = {
    {"put", put_method, METH_O},
    {"put_text", put_text_method, METH_O},
    {"read_value", read_value_method, METH_NOARGS},
    {NULL},
};
