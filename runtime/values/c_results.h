/* For c_versions.c: a cursor, as an iterator that Python can advance and collect. */

typedef struct {
    PyObject_HEAD
    Cursor *cursor; /* NULL once it has failed */
} Results;

INLINE PyObject *object_for(Value x) { return is_object(x) ? object_of(x) : box_immediate(x); }

static int clear_results(PyObject *self)
{
    Py_CLEAR(((Results *)self)->cursor);
    return 0;
}

static PyObject *next_in_results(PyObject *self)
{
    Cursor *cursor = ((Results *)self)->cursor;
    Value result = cursor ? cursor->next(NULL, cursor) : FAILED;
    if (result == FAILED)
        clear_results(self);
    return is_signal(result) ? NULL : object_for(result);
}

static int traverse_results(PyObject *self, visitproc visit, void *arg)
{
    Cursor *cursor = ((Results *)self)->cursor;
    return cursor ? each_in(cursor->held, Py_ARRAY_LENGTH(cursor->held), visit, arg) : 0;
}

static void free_results(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    clear_results(self);
    PyObject_GC_Del(self);
}

static PyTypeObject ResultsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "results",
    .tp_basicsize = sizeof(Results),
    .tp_flags = Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = free_results,
    .tp_traverse = traverse_results,
    .tp_clear = clear_results,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = next_in_results,
};

static Value results_of(Value cursor)
{
    if (is_signal(cursor))
        return cursor;
    Results *results = PyObject_GC_New(Results, &ResultsType);
    if (results == NULL) {
        release(cursor);
        return RAISED;
    }
    results->cursor = (Cursor *)cursor;
    PyObject_GC_Track(results);
    return (Value)results;
}
