/* The extension module, which conicon/runtime/native/extension.py drives. */

static PyObject *features;

/* By the name of its constant in runtime/program.py. */
static bool has_feature(const char *name)
{
    PyObject *feature = imported("runtime.program", name);
    return feature != NULL && PySequence_Contains(features, feature) == 1;
}

static PyObject *bind_runtime(PyObject *module, PyObject *given)
{
    if (!PyArg_ParseTuple(given, "OOOOOOO", &import_function, &program_namespace, &features,
                          &let_python_run, &version_for, &meanings, &learn_meaning))
        return NULL;
    if (!begin_retaining(module) || !retain(Py_NewRef(given)))
        return NULL;
    has_deadlines = has_feature("DEADLINES");
    has_races = has_feature("RACES");
    set_pace(has_feature("REAL_TIME"));
    Killed = imported("runtime.errors", "Killed");
    ProgramExit = imported("runtime.errors", "ProgramExit");
    EACH_SHARED_BINDER(CALL_BINDER)
    EACH_BINDER(CALL_BINDER)
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static PyObject *new_routine(PyObject *module, PyObject *given)
{
    int number;
    PyObject *code, *shown;
    if (!PyArg_ParseTuple(given, "iOO", &number, &code, &shown) || !retain(Py_NewRef(given)))
        return NULL;
    RoutineObject *function = PyObject_New(RoutineObject, &RoutineType);
    if (function != NULL) {
        function->vectorcall = call_from_python;
        function->routine = routines[number];
        function->routine->python_code = code;
        function->routine->shown = shown;
    }
    return (PyObject *)function;
}

static PyObject *link_tables(PyObject *module, PyObject *given)
{
    PyObject *sites, *names;
    if (!PyArg_ParseTuple(given, "SOO", &sites, &stubs, &names) || !retain(Py_NewRef(given)))
        return NULL;
    site_words = (const int32_t *)PyBytes_AS_STRING(sites);
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(names); i++) {
        fields[i].name = Py_NewRef(PyTuple_GET_ITEM(names, i));
        PyUnicode_InternInPlace(&fields[i].name);
        if (!retain(fields[i].name))
            return NULL;
    }
    stub_counts = PyMem_RawCalloc(PyTuple_GET_SIZE(stubs) + 1, sizeof *stub_counts);
    return stub_counts ? Py_NewRef(Py_None) : PyErr_NoMemory();
}

static PyObject *get_static(PyObject *module, PyObject *place)
{
    return box(statics[count_in(place)]);
}

static PyObject *set_static(PyObject *module, PyObject *given)
{
    int place;
    PyObject *object;
    if (!PyArg_ParseTuple(given, "iO", &place, &object))
        return NULL;
    static_count = Py_MAX(static_count, place + 1);
    Value old = statics[place];
    statics[place] = load(object);
    if (old != 0) /* as each is until it is first set */
        release(old);
    Py_RETURN_NONE;
}

static PyObject *list_stub_counts(PyObject *module, PyObject *unused)
{
    PyObject *counts = PyTuple_New(PyTuple_GET_SIZE(stubs));
    for (Py_ssize_t i = 0; counts != NULL && i < PyTuple_GET_SIZE(stubs); i++) {
        PyObject *count = PyLong_FromUnsignedLongLong(stub_counts[i]);
        if (count == NULL)
            Py_CLEAR(counts);
        else
            PyTuple_SET_ITEM(counts, i, count);
    }
    return counts;
}

static int add_types(PyObject *module)
{
    if (PyType_Ready(&RoutineType) < 0 || PyType_Ready(&CursorType) < 0 ||
        PyType_Ready(&FrameType) < 0)
        return -1;
    return PyModule_AddObjectRef(module, "Frame", (PyObject *)&FrameType);
}

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "conicon_native",
    .m_methods =
        (PyMethodDef[]){
            {"bind", bind_runtime, METH_VARARGS, NULL},
            {"routine", new_routine, METH_VARARGS, NULL},
            {"link", link_tables, METH_VARARGS, NULL},
            {"get_static", get_static, METH_O, NULL},
            {"set_static", set_static, METH_VARARGS, NULL},
            {"calls", list_calls, METH_VARARGS, NULL},
            {"held_by", list_references, METH_VARARGS, NULL},
            {"stub_counts", list_stub_counts, METH_NOARGS, NULL},
            {0},
        },
    .m_traverse = traverse_library,
    .m_clear = unload_library,
    .m_slots = (PyModuleDef_Slot[]){{Py_mod_exec, add_types}, {0}},
};

PyMODINIT_FUNC PyInit_conicon_native(void) { return PyModuleDef_Init(&definition); }
