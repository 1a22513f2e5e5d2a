/* Native frames as reports and the collector see them. */

static PyObject *program_namespace, *Killed, *ProgramExit;

/* A Python frame that never runs, but has the routine's name and the values of its variables. */
static PyObject *python_frame(Frame *f)
{
    PyObject *shown = f->routine->shown, *values = PyDict_New();
    for (Py_ssize_t i = 0; values != NULL && i < PyTuple_GET_SIZE(shown); i++) {
        PyObject *pair = PyTuple_GET_ITEM(shown, i);
        PyObject *value = box(f->slots[count_in(PyTuple_GET_ITEM(pair, 1))]);
        if (value == NULL || PyDict_SetItem(values, PyTuple_GET_ITEM(pair, 0), value) < 0)
            Py_CLEAR(values);
        Py_XDECREF(value);
    }
    if (values == NULL)
        return NULL;
    PyCodeObject *code = (PyCodeObject *)f->routine->python_code;
    PyFrameObject *frame = PyFrame_New(PyThreadState_Get(), code, program_namespace, values);
    Py_DECREF(values);
    return (PyObject *)frame;
}

/* If there is no memory for this, the traceback just lacks a call. */
static void add_to_traceback(Frame *f)
{
    if (PyErr_ExceptionMatches(Killed) || PyErr_ExceptionMatches(ProgramExit))
        return;
    PyObject *type, *error, *inner, *outer = NULL;
    PyErr_Fetch(&type, &error, &inner);
    PyErr_NormalizeException(&type, &error, &inner);
    PyObject *frame = python_frame(f);
    if (frame != NULL) {
        int line = site_at(f->site)->line;
        outer = PyObject_CallFunction((PyObject *)&PyTraceBack_Type, "ONii",
                                      inner ? inner : Py_None, frame, 0, line);
    }
    if (outer != NULL)
        Py_XSETREF(inner, outer);
    PyErr_Restore(type, error, inner);
}

static bool append_call(PyObject *list, Frame *f)
{
    PyObject *call = Py_BuildValue("Ni", python_frame(f), site_at(f->site)->line);
    bool is_added = call != NULL && PyList_Append(list, call) == 0;
    Py_XDECREF(call);
    return is_added;
}

static int append_reference(PyObject *object, void *list) { return PyList_Append(list, object); }

static bool append_references(PyObject *list, Frame *f)
{
    return traverse_values(f->slots, Py_SIZE(f), 0, append_reference, list) == 0;
}

/* A list of what `append` makes of some frames of a greenlet, from the innermost. */
static PyObject *walk_stack(PyObject *greenlet, int skipped, int count,
                            bool (*append)(PyObject *, Frame *))
{
    int was_enabled = defer_collection(); /* which could end the greenlet */
    Frame *base = base_of(greenlet);
    PyObject *list = base ? PyList_New(0) : NULL;
    Frame *f = list ? base->innermost : base;
    for (int i = 0; list != NULL && f != base && i < skipped + count; i++, f = f->caller)
        if (i >= skipped && !append(list, f))
            Py_CLEAR(list);
    Py_XDECREF(base);
    allow_collection(was_enabled);
    return list;
}

static PyObject *list_calls(PyObject *module, PyObject *given)
{
    PyObject *greenlet;
    int skipped, count;
    if (!PyArg_ParseTuple(given, "Oii", &greenlet, &skipped, &count))
        return NULL;
    return walk_stack(greenlet, skipped, count, append_call);
}

static PyObject *list_references(PyObject *module, PyObject *given)
{
    PyObject *greenlet;
    int count;
    if (!PyArg_ParseTuple(given, "Oi", &greenlet, &count))
        return NULL;
    return walk_stack(greenlet, 0, count, append_references);
}
