/* Finding the runtime's objects and the places of their attributes, by name, when a program is
 * loaded. So a change to the runtime that the library has missed is an error, and not a crash. */

enum { MOST_SHARED_ATTRIBUTES = 16 };

static PyObject *import_function;
static PyObject *retained; /* a list that Python's collector does not track: see unbinding.c */
static PyGetSetDef shared_attributes[MOST_SHARED_ATTRIBUTES];
static int shared_attribute_count;
static bool is_unloaded;

/* Takes a reference, which may be NULL, and lends it until the program is unloaded. */
static PyObject *retain(PyObject *object)
{
    bool is_retained = object != NULL && PyList_Append(retained, object) == 0;
    Py_XDECREF(object);
    return is_retained ? object : NULL;
}

/* The module holds itself, so that only the collector can end it, and never an operation. */
static bool begin_retaining(PyObject *module)
{
    if ((retained = PyList_New(0)) == NULL)
        return false;
    PyObject_GC_UnTrack(retained); /* or it could be emptied while its objects are in use */
    is_unloaded = false;
    return retain(Py_NewRef(module)) != NULL;
}

static PyObject *attribute(void *owner, const char *name)
{
    return PyErr_Occurred() ? NULL : PyObject_GetAttrString(owner, name);
}

/* The reference is borrowed from `retained`. */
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
    return retain(found);
}

static PyTypeObject *imported_type(const char *module, const char *name)
{
    return (PyTypeObject *)imported(module, name);
}

static intptr_t imported_integer(const char *module, const char *name)
{
    PyObject *found = imported(module, name);
    return found ? PyLong_AsSsize_t(found) : 0;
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

static PyObject *get_shared(PyObject *owner, void *place)
{
    return is_unloaded ? Py_NewRef(Py_None) : box(*(Value *)place);
}

static int set_shared(PyObject *owner, PyObject *value, void *place)
{
    if (!is_unloaded)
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
    if (shared_attribute_count == MOST_SHARED_ATTRIBUTES) {
        PyErr_SetString(PyExc_SystemError, "too many shared attributes");
        return;
    }
    PyGetSetDef *definition = &shared_attributes[shared_attribute_count++];
    *definition = (PyGetSetDef){name, get_shared, set_shared, NULL, place};
    PyObject *descriptor = PyDescr_NewGetSet(Py_TYPE(owner), definition);
    if (descriptor != NULL && PyObject_DelAttrString(owner, name) == 0)
        PyObject_SetAttrString((PyObject *)Py_TYPE(owner), name, descriptor);
    Py_XDECREF(descriptor);
}

/* Says how much an operation may do in one step. */
static void set_pace(bool in_real_time)
{
    longest_piece = longest_text = PY_SSIZE_T_MAX / 2;
    if (in_real_time) {
        longest_piece = 2 * imported_integer("runtime.pacing", "PIECE");
        longest_text = imported_integer("runtime.pacing", "SLOW_PIECE");
    }
}
