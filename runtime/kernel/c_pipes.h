/* For c_switching.c: the cases of `Pipe`'s writes in which one process hands over to another.
 * The rest are left to the Python methods, as is everything while the kernel has hooks. */

/* Calls a method that may wait. The arguments may be NULL, from the last one back. */
static PyObject *call_python(PyObject *pipe, PyObject *name, PyObject *first, PyObject *second)
{
    PyObject *process = GET(GET(pipe, kernel), current), *result = NULL;
    /* The pipe is among the arguments of this function's caller, and so is any node in the rest. */
    PyObject *held[] = {process, pipe, first, second};
    int count = second ? 4 : first ? 3 : 2;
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
        return call_python(pipe, names.python_put, value, NULL);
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
        return call_python(pipe, names.python_put_text, text, NULL);
    Py_ssize_t length = PyUnicode_GET_LENGTH(text), start = Py_SIZE(buffer), stop = start + length;
    Py_ssize_t at = NUMBER(pipe, at), seen = Py_MAX(NUMBER(pipe, seen), at);
    if (IS_TRUE(pipe, ended) || !has_no_writer(pipe) || stop - seen > NUMBER(pipe, bound)
        || IS_TRUE(kernel, has_hooks))
        return call_python(pipe, names.python_put_text, text, NULL);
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
