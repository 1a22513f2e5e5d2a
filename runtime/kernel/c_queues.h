/* For c_switching.c: the methods of `WaitQueue`. */

static inline Py_ssize_t bit_of(PyObject *process)
{
    return (Py_ssize_t)1 << NUMBER(process, priority);
}

static inline bool is_empty(PyObject *queue) { return GET(queue, waiting) == zero; }

static bool add_to_level(PyObject *queue, Py_ssize_t bit, PyObject *process)
{
    PyObject *key = PyLong_FromSsize_t(bit);
    if (key == NULL)
        return false;
    PyObject *level = Py_XNewRef(PyDict_GetItem(GET(queue, levels), key));
    if (level == NULL && (level = PyODict_New()) && PyDict_SetItem(GET(queue, levels), key, level))
        Py_CLEAR(level);
    bool is_added = level != NULL && PyODict_SetItem(level, process, Py_None) == 0;
    Py_XDECREF(level);
    Py_DECREF(key);
    return is_added;
}

static bool add(PyObject *queue, PyObject *process)
{
    if (!touch(process))
        return false;
    SET(process, queue, queue);
    if (is_empty(queue)) {
        SET(queue, sole, process);
        return SET_NUMBER(queue, waiting, bit_of(process));
    }
    Py_ssize_t waiting = NUMBER(queue, waiting);
    if (GET(queue, sole) != Py_None) {
        if (!add_to_level(queue, waiting, GET(queue, sole)))
            return false;
        SET(queue, sole, Py_None);
    }
    return add_to_level(queue, bit_of(process), process)
           && SET_NUMBER(queue, waiting, waiting | bit_of(process));
}

static PyObject *take_from_level(PyObject *queue)
{
    Py_ssize_t waiting = NUMBER(queue, waiting), bit = waiting & -waiting;
    PyObject *key = PyLong_FromSsize_t(bit);
    PyObject *level = key ? PyObject_GetItem(GET(queue, levels), key) : NULL;
    PyObject *item = level ? PyObject_CallMethodOneArg(level, names.popitem, Py_False) : NULL;
    bool is_taken = item && (PyDict_GET_SIZE(level) || SET_NUMBER(queue, waiting, waiting ^ bit));
    PyObject *process = is_taken ? Py_NewRef(PyTuple_GET_ITEM(item, 0)) : NULL;
    Py_XDECREF(item);
    Py_XDECREF(level);
    Py_XDECREF(key);
    return process;
}

static PyObject *take(PyObject *queue)
{
    PyObject *process = GET(queue, sole);
    if (process == Py_None) {
        process = take_from_level(queue);
    } else {
        GET(queue, sole) = Py_NewRef(Py_None);
        SET(queue, waiting, zero);
    }
    if (process != NULL && !touch(process))
        Py_CLEAR(process);
    if (process != NULL)
        SET(process, queue, Py_None);
    return process;
}

/* The ready queue of a seeded run is of a subclass. */
static inline bool is_plain(PyObject *queue)
{
    return Py_TYPE(queue)->tp_base == &PyBaseObject_Type;
}

static inline bool add_to_any(PyObject *queue, PyObject *process)
{
    return is_plain(queue) ? add(queue, process)
                           : succeeded(PyObject_CallMethodOneArg(queue, names.add, process));
}

static inline PyObject *take_from_any(PyObject *queue)
{
    return is_plain(queue) ? take(queue) : PyObject_CallMethodNoArgs(queue, names.take);
}

static PyObject *add_method(PyObject *queue, PyObject *process)
{
    return none_if(add(queue, process));
}

static PyObject *take_method(PyObject *queue, PyObject *Py_UNUSED(nothing)) { return take(queue); }

static PyMethodDef queue_methods[] = {
    {"add", add_method, METH_O},
    {"take", take_method, METH_NOARGS},
    {NULL},
};
