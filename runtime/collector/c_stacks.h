/* For c_loops.c: reading the locals of a stack. This part rests on CPython's private headers. */

#if PY_VERSION_HEX >= 0x030E0000 || defined(Py_GIL_DISABLED)
#error "The frames of this Python are not known, so the collector will use loops.py."
#endif

#define Py_BUILD_CORE
#include <internal/pycore_frame.h>
#undef Py_BUILD_CORE

#if PY_VERSION_HEX >= 0x030D0000
#define CODE_OF(frame) _PyFrame_GetCode(frame)
#else
#define CODE_OF(frame) ((frame)->f_code)
#endif

/* Whether these are the program's globals or the runtime's. */
static int is_ours(Loops *self, PyObject *globals, PyObject *namespace, PyObject *name_key)
{
    if (globals == namespace)
        return 1;
    PyObject *module = PyDict_GetItem(globals, name_key);
    if (!module || !PyUnicode_CheckExact(module))
        return 0;
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(self->our_modules); i++) {
        PyObject *prefix = PyTuple_GET_ITEM(self->our_modules, i);
        if (PyUnicode_Tailmatch(module, prefix, 0, PY_SSIZE_T_MAX, -1) > 0)
            return 1;
    }
    return 0;
}

/* A `visitproc`. It leaves out numbers and strings, which can hold nothing. */
static int hold(PyObject *value, void *held)
{
    return value && PyType_IS_GC(Py_TYPE(value)) ? PyList_Append(held, value) : 0;
}

static int hold_locals(Loops *self, PyFrameObject *innermost, PyObject *held)
{
    PyObject *namespace = PyObject_GetAttr(self->program, self->namespace_name);
    if (!namespace)
        return -1;
    int status = 0;
    Py_ssize_t remaining = self->most_frames;
    _PyInterpreterFrame *frame = innermost->f_frame;
    for (; frame && remaining && !status; frame = frame->previous) {
        if (_PyFrame_IsIncomplete(frame))
            continue;
        remaining--;
        PyCodeObject *code = CODE_OF(frame);
        int is_debugged = frame->frame_obj && frame->frame_obj->f_trace;
        if (!(code->co_flags & CO_OPTIMIZED) || is_debugged
            || !is_ours(self, frame->f_globals, namespace, self->module_name))
            continue;
        for (int i = 0; i < code->co_nlocals && !status; i++)
            status = hold(frame->localsplus[i], held);
    }
    Py_DECREF(namespace);
    return status;
}

static int belongs_to_stack(Loops *self, PyObject *value)
{
    if (PyTuple_CheckExact(value))
        return 1;
    if (PyGen_CheckExact(value))
        return ((PyGenObject *)value)->gi_frame_state != FRAME_EXECUTING;
    PyTypeObject *type = Py_TYPE(value);
    if (!(type->tp_flags & Py_TPFLAGS_HEAPTYPE)) /* one that is running shows no references */
        return strcmp(type->tp_name, "native generator") == 0;
    return !known_layout(self, value) && PyType_IsSubtype(type, (PyTypeObject *)self->box_class)
           && !offset_of(type, "tally");
}

/* In a list or a tuple, by identity. */
static int occurs_in(PyObject *sequence, PyObject *value)
{
    for (Py_ssize_t i = 0; i < Py_SIZE(sequence); i++)
        if (PySequence_Fast_GET_ITEM(sequence, i) == value)
            return 1;
    return 0;
}

/* Add to `held` what its generators, tuples and variable objects hold. Each is opened once. */
static int hold_belongings(Loops *self, PyObject *held, PyObject *opened)
{
    for (Py_ssize_t i = 0; i < Py_SIZE(held) && Py_SIZE(opened) < self->most_frames; i++) {
        PyObject *value = PyList_GET_ITEM(held, i);
        if (belongs_to_stack(self, value) && !occurs_in(opened, value)
            && (PyList_Append(opened, value) || Py_TYPE(value)->tp_traverse(value, hold, held)))
            return -1;
    }
    return 0;
}

/* A new list of what a generator, a frame and its callers hold. Either may be None. */
static PyObject *held_on_stack(Loops *self, PyObject *frame, PyObject *generator)
{
    PyObject *held = PyList_New(0), *opened = PyList_New(0);
    if (!held || !opened || hold(generator, held)
        || (PyFrame_Check(frame) && hold_locals(self, (PyFrameObject *)frame, held))
        || hold_belongings(self, held, opened))
        Py_CLEAR(held);
    Py_XDECREF(opened);
    return held;
}
