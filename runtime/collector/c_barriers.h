/* For c_loops.c: putting on and taking off the barriers that barriers.py defines. */

static int change_class(PyObject *node, const Layout *layout)
{
    if (layout->shape != RECORD)
        return PyObject_SetAttrString(node, "__class__", (PyObject *)layout->type);
    PyTypeObject *before = Py_TYPE(node);
    Py_SET_TYPE(node, (PyTypeObject *)Py_NewRef(layout->type));
    Py_DECREF(before);
    return 0;
}

static int watch_contents(Loops *self, PyObject *node, const Layout *layout)
{
    PyTypeObject *type = (PyTypeObject *)self->watched_contents;
    PyObject *stand_in = untracked(type->tp_alloc(type, 0));
    if (!stand_in)
        return -1;
    if (!SLOT(node, layout->contents) || shares_contents(node, layout)) {
        Py_DECREF(stand_in);
        return 0;
    }
    SLOT(stand_in, self->watched_owner) = Py_NewRef(node);
    SLOT(stand_in, self->watched_value) = SLOT(node, layout->contents);
    SLOT(node, layout->contents) = stand_in;
    return 0;
}

static int remove_barrier(Loops *self, PyObject *node, const Layout *layout)
{
    if (layout->plain)
        return change_class(node, layout->plain);
    PyObject *stand_in = has_contents(layout) ? SLOT(node, layout->contents) : NULL;
    if (is_stand_in(self, stand_in)) {
        SLOT(node, layout->contents) = Py_NewRef(SLOT(stand_in, self->watched_value));
        Py_SETREF(SLOT(stand_in, self->watched_owner), Py_NewRef(Py_None));
        Py_DECREF(stand_in);
    }
    return 0;
}

/* How many references to a node its barrier holds, or -1 if it has none. */
static inline int own_references(Loops *self, PyObject *node, const Layout *layout)
{
    if (has_contents(layout))
        return is_stand_in(self, SLOT(node, layout->contents)) ? 1 : -1;
    return layout->plain ? 0 : -1;
}
