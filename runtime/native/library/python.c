/* Calls from native code to Python and back.
 *
 * Greenlets switch only inside Python. So whenever native code calls Python, it notes its frame in
 * its greenlet's base. That is where a call back into native code goes on from, and where a report
 * or the collector finds the frames of a greenlet that waits. */

enum { DEEPEST_TRAVERSAL = 16 };

static Value pass_on_result(Value result); /* in writing.c */

static PyObject *current_greenlet; /* greenlet.getcurrent, if the program may use greenlets */
static PyObject *base_attribute;
static Frame *only_base; /* if it does not */

static void bind_python(void)
{
    base_attribute = retain(PyUnicode_FromFormat("native base %p", (void *)&only_base));
    only_base = (Frame *)retain((PyObject *)allocate_frame(NULL));
    converts_to_failure = imported("runtime.errors", "converts_to_failure");
    error_messages = imported("runtime.errors", "MESSAGES");
    if (has_feature("PROCESSES") || has_feature("COEXPRESSIONS") || has_feature("PYTHON")) {
        PyObject *module = PyImport_ImportModule("greenlet");
        current_greenlet = retain(attribute(module, "getcurrent"));
        Py_XDECREF(module);
    }
}

/* A new reference to the base of a greenlet, or of this one if it is None. */
static Frame *base_of(PyObject *greenlet)
{
    if (current_greenlet == NULL)
        return (Frame *)Py_NewRef(only_base);
    greenlet = greenlet == Py_None ? PyObject_CallNoArgs(current_greenlet) : Py_NewRef(greenlet);
    PyObject *attributes = greenlet ? PyObject_GenericGetDict(greenlet, NULL) : NULL;
    PyObject *base = attributes ? Py_XNewRef(PyDict_GetItem(attributes, base_attribute)) : NULL;
    if (attributes != NULL && base == NULL) {
        base = (PyObject *)allocate_frame(NULL);
        if (base != NULL && PyDict_SetItem(attributes, base_attribute, base) < 0)
            Py_CLEAR(base);
    }
    Py_XDECREF(attributes);
    Py_XDECREF(greenlet);
    return (Frame *)base;
}

/* Objects are lent as they are. The collector could not account for another reference. */
static Value call_python(Frame *f, PyObject *callable, int count, const Value *values)
{
    PyObject *few[FEW_OPERANDS];
    PyObject **objects = count <= FEW_OPERANDS ? few : PyMem_New(PyObject *, count);
    if (objects == NULL)
        return owned(PyErr_NoMemory());
    int boxed = 0;
    for (; boxed < count; boxed++) {
        Value x = values[boxed];
        if ((objects[boxed] = is_object(x) ? object_of(x) : box_immediate(x)) == NULL)
            break;
    }
    Frame *base = f->base, *outer = base->innermost;
    base->innermost = f;
    PyObject *result = boxed == count ? PyObject_Vectorcall(callable, objects, count, NULL) : NULL;
    base->innermost = outer;
    while (boxed-- > 0)
        if (!is_object(values[boxed]))
            let_go(objects[boxed]);
    if (objects != few)
        PyMem_Free(objects);
    return adopt(result);
}

static NOINLINE Value next_of_python(Frame *f, PyObject *iterator)
{
    Frame *base = f->base, *outer = base->innermost;
    base->innermost = f;
    PyObject *result = PyIter_Next(iterator);
    base->innermost = outer;
    return result == NULL && !PyErr_Occurred() ? FAILED : adopt(result);
}

/* The base to run native code on, with a reference that keeps it alive meanwhile. */
static Frame *arrive(void)
{
    if (unlikely(is_unloaded))
        return (Frame *)PyErr_Format(PyExc_ReferenceError, "the program has been unloaded");
    depth_limit = Py_GetRecursionLimit();
    return base_of(Py_None);
}

static PyObject *depart(Frame *base, Value result)
{
    Py_DECREF(base);
    if (is_object(result))
        return object_of(result);
    return result == RAISED ? NULL : box_immediate(result);
}

/* Routines, as functions */

static PyObject *call_from_python(PyObject *self, PyObject *const *given, size_t flagged,
                                  PyObject *keywords)
{
    Routine *routine = ((RoutineObject *)self)->routine;
    Frame *base = arrive();
    if (base == NULL)
        return NULL;
    for (int i = 0; i < routine->parameter_count; i++)
        arguments[i] = i < PyVectorcall_NARGS(flagged) ? load(given[i]) : NIL;
    if (!routine->generates)
        return depart(base, routine->code(base->innermost));
    Value generator = new_generator(routine);
    if (generator != RAISED) { /* only now can it become part of a cycle */
        ((Frame *)generator)->is_tracked = true;
        PyObject_GC_Track(object_of(generator));
    }
    return depart(base, generator);
}

static PyObject *get_code(PyObject *self, void *unused)
{
    return Py_NewRef(is_unloaded ? Py_None : ((RoutineObject *)self)->routine->python_code);
}

static PyTypeObject RoutineType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "native routine",
    .tp_basicsize = sizeof(RoutineObject),
    .tp_flags = Py_TPFLAGS_HAVE_VECTORCALL | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_vectorcall_offset = offsetof(RoutineObject, vectorcall),
    .tp_call = PyVectorcall_Call,
    .tp_getset = (PyGetSetDef[]){{.name = "__code__", .get = get_code}, {0}},
};

/* Frames, as generators */

static PyObject *next_from_python(PyObject *self)
{
    Frame *base = arrive();
    if (base == NULL)
        return NULL;
    Frame *f = (Frame *)self;
    Value result = resume(base->innermost, f), passed;
    while (f->routine->is_process && !is_signal(result) &&
           (passed = pass_on_result(result)) != SLOW) {
        release(result);
        result = passed == RAISED ? RAISED : resume(base->innermost, f);
    }
    /* An arm that sleeps suspends with FAIL, so only the state shows that there are no more. */
    return depart(base, f->state == FINISHED ? RAISED : result);
}

/* Python's collector tracks neither cursors nor the generators that native code has made. So what
 * one of those holds counts as held by the only frame that refers to it. */
static int traverse_values(const Value *values, Py_ssize_t count, int depth, visitproc visit,
                           void *arg)
{
    int status = 0;
    for (const Value *x = values; x < values + count && status == 0; x++) {
        if (!is_object(*x))
            continue;
        bool is_private = Py_REFCNT(object_of(*x)) == 1 && depth < DEEPEST_TRAVERSAL;
        Frame *f = is_private && has_type(*x, &FrameType) ? (Frame *)*x : NULL;
        if (f != NULL && !f->is_tracked && !f->is_running)
            status = traverse_values(f->slots, Py_SIZE(f), depth + 1, visit, arg);
        else if (is_private && has_type(*x, &CursorType))
            status = traverse_values(((Cursor *)*x)->held, Py_ARRAY_LENGTH(((Cursor *)*x)->held),
                                     depth + 1, visit, arg);
        else
            status = visit(object_of(*x), arg);
    }
    return status;
}

/* What a running generator holds is found through its greenlet, and must not be counted twice. */
static int traverse_frame(PyObject *self, visitproc visit, void *arg)
{
    Frame *f = (Frame *)self;
    return f->is_running ? 0 : traverse_values(f->slots, Py_SIZE(f), 0, visit, arg);
}

static int clear_frame(PyObject *self)
{
    ((Frame *)self)->state = FINISHED;
    drop_slots((Frame *)self, Py_SIZE(self));
    return 0;
}

static void free_frame(PyObject *self)
{
    Frame *f = (Frame *)self;
    if (f->is_tracked)
        PyObject_GC_UnTrack(self);
    f->is_tracked = false;
    if (f->state != FINISHED)
        clear_frame(self);
    if (f->routine == NULL || is_unloaded) {
        PyObject_GC_Del(self);
        return;
    }
    Py_SET_REFCNT(self, 1);
    recycle_frame(f);
}

static PyObject *get_running(PyObject *self, void *unused)
{
    return PyBool_FromLong(((Frame *)self)->is_running);
}

static PyTypeObject FrameType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name =
        "native generator", /* runtime/collector/c_stacks.h knows it by this name */
    .tp_basicsize = sizeof(Frame),
    .tp_itemsize = sizeof(Value),
    .tp_flags = Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = free_frame,
    .tp_traverse = traverse_frame,
    .tp_clear = clear_frame,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = next_from_python,
    .tp_getset = (PyGetSetDef[]){{.name = "gi_running", .get = get_running}, {0}},
};
