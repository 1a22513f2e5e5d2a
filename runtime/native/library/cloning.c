/* Making an object of the runtime as a copy of a fresh one, so that C need not repeat `__init__`.
 */

/* The copy shares what the prototype holds, except that it has empty lists of its own. */
static Value copy_of_prototype(PyObject *prototype, Py_ssize_t tally_offset)
{
    PyTypeObject *type = Py_TYPE(prototype);
    int was_enabled = defer_collection();
    PyObject *made = new_object(type);
    for (Py_ssize_t at = sizeof(PyObject); made && at < type->tp_basicsize; at += sizeof made) {
        PyObject *held = SLOT(prototype, at);
        if (held == NULL || at == tally_offset || at == type->tp_weaklistoffset)
            continue;
        if ((SLOT(made, at) = PyList_CheckExact(held) ? PyList_New(0) : Py_NewRef(held)) == NULL)
            Py_CLEAR(made);
    }
    allow_collection(was_enabled);
    return owned(made);
}

/* Puts a new reference in a slot. False if it is NULL. */
static bool fill_slot(Value owner, Py_ssize_t offset, PyObject *object)
{
    if (object != NULL)
        Py_XSETREF(SLOT(owner, offset), object);
    return object != NULL;
}

/* What has been made, or RAISED if it could not be filled. */
static Value completed(Value made, bool is_filled)
{
    if (!is_filled)
        release(made);
    return is_filled ? made : RAISED;
}
