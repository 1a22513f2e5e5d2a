/* Finding the runtime's objects and the places of their attributes, by name, when a program is
 * loaded. So a change to the runtime that the library has missed is an error, and not a crash. */

static PyObject *import_function, *features;

static PyObject *attribute(void *owner, const char *name)
{
    return PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
}

static PyObject *imported(const char *module, const char *name)
{
    if (PyErr_Occurred())
        return NULL;
    char whole[80];
    PyOS_snprintf(whole, sizeof whole, "conicon.%s", module);
    PyObject *owner =
        PyObject_CallFunction(import_function, "sOO(s)", whole, Py_None, Py_None, name);
    PyObject *found = attribute(owner, name);
    Py_XDECREF(owner);
    return found;
}

static PyTypeObject *imported_type(const char *module, const char *name)
{
    return (PyTypeObject *)imported(module, name);
}

static intptr_t imported_integer(const char *module, const char *name)
{
    PyObject *found = imported(module, name);
    intptr_t value = found ? PyLong_AsSsize_t(found) : 0;
    Py_XDECREF(found);
    return value;
}

/* By the name of its constant in runtime/program.py. */
static bool has_feature(const char *name)
{
    PyObject *feature = imported("runtime.program", name);
    return feature != NULL && PySequence_Contains(features, feature) == 1;
}

static Py_ssize_t slot_offset(PyTypeObject *type, const char *name)
{
    PyObject *descriptor = attribute(type, name);
    if (descriptor == NULL)
        return 0;
    Py_ssize_t offset = 0;
    if (Py_IS_TYPE(descriptor, &PyMemberDescr_Type))
        offset = ((PyMemberDescrObject *)descriptor)->d_member->offset;
    else
        PyErr_Format(PyExc_TypeError, "%s.%s is not a slot", type->tp_name, name);
    Py_DECREF(descriptor);
    return offset;
}

static PyObject *get_shared(PyObject *owner, void *place) { return box(*(Value *)place); }

static int set_shared(PyObject *owner, PyObject *value, void *place)
{
    assign(place, value ? load(value) : NIL);
    return 0;
}

/* Moves an attribute into a C variable. The owner must be the only object of its class. */
static void share_attribute(PyObject *owner, const char *name, Value *place)
{
    PyObject *value = attribute(owner, name);
    if (value == NULL)
        return;
    *place = adopt(value);
    PyGetSetDef *definition = PyMem_RawMalloc(sizeof *definition);
    if (definition == NULL) {
        PyErr_NoMemory();
        return;
    }
    *definition = (PyGetSetDef){name, get_shared, set_shared, NULL, place};
    PyObject *descriptor = PyDescr_NewGetSet(Py_TYPE(owner), definition);
    if (descriptor != NULL && PyObject_DelAttrString(owner, name) == 0)
        PyObject_SetAttrString((PyObject *)Py_TYPE(owner), name, descriptor);
    Py_XDECREF(descriptor);
}
