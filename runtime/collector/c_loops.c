/* The class of loops.py, in C. That file says what each method does.
 *
 * Freeing or allocating an object can run any Python code, so each list and each node is left in
 * a sound state before either. A node that is taken off a list is owned by the loop that took it.
 */

#include "c_layouts.h"
#include "c_barriers.h"
#include "c_stacks.h"
#include "c_visitors.h"

#define MOST_VALUES 2048
#define MOST_ENTRIES 12000
#define PREFETCH_DISTANCE 8

static PyObject *units_of(Py_ssize_t visits)
{
    return PyLong_FromSsize_t(visits / VISITS_PER_UNIT + 1);
}

/* Check the arguments against a format, which has `l` for a list and `.` for anything. */
static int check(PyObject *const *args, Py_ssize_t count, const char *format)
{
    int fits = count == (Py_ssize_t)strlen(format);
    for (Py_ssize_t i = 0; fits && i < count; i++)
        fits = format[i] != 'l' || PyList_Check(args[i]);
    if (!fits)
        PyErr_SetString(PyExc_TypeError, "wrong arguments for one of the collector's loops");
    return fits;
}

static inline void prefetch(PyObject *list, Py_ssize_t index)
{
    if (index >= 0 && index < Py_SIZE(list))
        __builtin_prefetch(PyList_GET_ITEM(list, index));
}

/* The methods that take nodes from a list until they have done enough.
 *
 * An action is given a node and the method's arguments. It gives the visits that it made, or -1. */

typedef Py_ssize_t (*Action)(Loops *self, PyObject *node, Layout *layout, PyObject *const *args);
enum { NODES, HARD, UNITS };

static inline Py_ALWAYS_INLINE PyObject *take_nodes(
    Loops *self, PyObject *const *args, Py_ssize_t count, Action action)
{
    if (!check(args, count, "ll."))
        return NULL;
    PyObject *nodes = args[NODES];
    Py_ssize_t visits = 0, most = PyLong_AsSsize_t(args[UNITS]);
    if (most < 0 && PyErr_Occurred())
        return NULL;
    /* One unit means one node, so that tests can stop a collection anywhere. */
    most = most > 1 ? most * VISITS_PER_UNIT : 1;
    while (Py_SIZE(nodes) && visits < most) {
        Py_ssize_t last = Py_SIZE(nodes) - 1;
        PyObject *node = PyList_GET_ITEM(nodes, last);
        Py_SET_SIZE(nodes, last);
        prefetch(nodes, last - PREFETCH_DISTANCE);
        Layout *layout = layout_of(self, node);
        Py_ssize_t made = layout ? action(self, node, layout, args) : -1;
        Py_DECREF(node);
        if (made < 0)
            return NULL;
        visits += made;
    }
    return units_of(visits);
}

static inline Py_ssize_t leave_to_caller(PyObject *node, PyObject *const *args)
{
    return append(args[HARD], node) ? -1 : 1;
}

static inline void empty_plain(PyObject *node, const Layout *layout)
{
    if (layout->shape == RECORD) {
        for (Py_ssize_t at = sizeof(PyObject); at < layout->type->tp_basicsize; at += sizeof node)
            if (is_field(layout, at))
                Py_XSETREF(SLOT(node, at), Py_NewRef(Py_None));
        return;
    }
    Py_SETREF(SLOT(node, layout->contents), Py_NewRef(Py_None));
    if (layout->default_value)
        Py_XSETREF(SLOT(node, layout->default_value), Py_NewRef(Py_None));
}

static inline Py_ssize_t release_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *args)
{
    if (Py_REFCNT(node) != 2 || shares_contents(node, layout))
        return 1;
    set_tally(node, layout, self->emptied);
    Py_ssize_t size = plain_size(self, node, layout);
    if (size < 0)
        return leave_to_caller(node, args);
    if (visit_plain(self, node, layout, note_dropped, args[NODES]))
        return -1;
    empty_plain(node, layout);
    return VISITS_TO_FREE + 2 * size;
}

static inline Py_ssize_t count_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *args)
{
    Py_ssize_t size = plain_size(self, node, layout);
    if (size < 0)
        return leave_to_caller(node, args);
    return visit_plain(self, node, layout, count_reference, NULL) ? -1 : 1 + size;
}

static inline Py_ssize_t trace_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *args)
{
    Py_ssize_t size = plain_size(self, node, layout);
    if (size < 0)
        return leave_to_caller(node, args);
    /* Tracing goes from place to place in memory, so each node is likely to miss the cache. */
    return visit_plain(self, node, layout, mark_live, args[NODES]) ? -1 : 4 + size;
}

static inline Py_ssize_t trace_one_roughly(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *args)
{
    if (layout->shape != WITH_STACK && layout->shape != OTHER)
        return trace_one(self, node, layout, args);
    /* A stream has a lock, which has a queue, which has a process or levels. */
    Survey survey = {self, args[NODES], layout->shape == OTHER ? 3 : 0, 0};
    int status = layout->type->tp_traverse(node, survey_reference, &survey);
    if (!status && layout->shape == WITH_STACK)
        status = survey_stack(&survey, SLOT(node, layout->greenlet));
    return status == TOO_LARGE ? leave_to_caller(node, args) : status ? -1 : survey.visits;
}

static inline Py_ssize_t watch_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *Py_UNUSED(args))
{
    if (has_contents(layout))
        return watch_contents(self, node, layout) ? -1 : VISITS_TO_ALLOCATE;
    if (!layout->watched) {
        PyObject *watched = PyObject_CallOneArg(self->watched_class, (PyObject *)layout->type);
        layout->watched = watched ? learn(self, (PyTypeObject *)watched) : NULL;
        Py_XDECREF(watched);
    }
    if (!layout->watched || change_class(node, layout->watched))
        return -1;
    return layout->shape == RECORD ? 1 : VISITS_TO_ALLOCATE;
}

static inline Py_ssize_t unwatch_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *Py_UNUSED(args))
{
    return remove_barrier(self, node, layout) ? -1 : VISITS_TO_FREE;
}

static inline Py_ssize_t empty_one(
    Loops *self, PyObject *node, Layout *layout, PyObject *const *args)
{
    if (remove_barrier(self, node, layout))
        return -1;
    set_tally(node, layout, self->live);
    Py_ssize_t size = plain_size(self, node, layout);
    if (size < 0)
        return leave_to_caller(node, args);
    empty_plain(node, layout);
    return VISITS_TO_FREE + 2 * size;
}

#define METHOD(name) \
    static PyObject *loops_##name(Loops *self, PyObject *const *args, Py_ssize_t count)

METHOD(release) { return take_nodes(self, args, count, release_one); }
METHOD(count) { return take_nodes(self, args, count, count_one); }
METHOD(trace) { return take_nodes(self, args, count, trace_one); }
METHOD(trace_roughly) { return take_nodes(self, args, count, trace_one_roughly); }
METHOD(watch) { return take_nodes(self, args, count, watch_one); }
METHOD(unwatch) { return take_nodes(self, args, count, unwatch_one); }
METHOD(empty) { return take_nodes(self, args, count, empty_one); }

/* The methods that go through a whole list. */

static inline Py_ALWAYS_INLINE PyObject *visit_batch(
    Loops *self, PyObject *batch, Visitor visit, PyObject *pending)
{
    if (PyDict_Check(batch))
        return visit_entries(self, batch, visit, pending) ? NULL
                                                          : units_of(2 * PyDict_GET_SIZE(batch));
    Py_ssize_t start = 0, stop = PY_SSIZE_T_MAX;
    if (PyTuple_Check(batch) && !PyArg_ParseTuple(batch, "Onn", &batch, &start, &stop))
        return NULL;
    if (!check(&batch, 1, "l"))
        return NULL;
    start = Py_MAX(start, 0);
    stop = Py_MIN(stop, Py_SIZE(batch));
    for (Py_ssize_t i = start; i < stop; i++)
        if (visit(self, PyList_GET_ITEM(batch, i), pending))
            return NULL;
    return units_of(Py_MAX(stop - start, 0));
}

METHOD(count_values)
{
    return check(args, count, ".") ? visit_batch(self, args[0], count_reference, NULL) : NULL;
}

METHOD(trace_values)
{
    return check(args, count, ".l") ? visit_batch(self, args[0], mark_live, args[1]) : NULL;
}

METHOD(drop_values)
{
    return check(args, count, ".l") ? visit_batch(self, args[0], note_if_unshared, args[1]) : NULL;
}

METHOD(enlist)
{
    if (!check(args, count, "ll"))
        return NULL;
    for (Py_ssize_t i = 0; i < Py_SIZE(args[0]); i++) {
        PyObject *node = PyList_GET_ITEM(args[0], i);
        prefetch(args[0], i + PREFETCH_DISTANCE);
        Layout *layout = layout_of(self, node);
        if (!layout || (Py_REFCNT(node) == 1 && append(args[1], node)))
            return NULL;
        set_tally(node, layout, self->zero);
    }
    return units_of(Py_SIZE(args[0]));
}

METHOD(find_held)
{
    if (!check(args, count, "l.l"))
        return NULL;
    PyObject *nodes = args[0], *pending = args[2];
    int watched = args[1] == Py_True;
    for (Py_ssize_t i = 0; i < Py_SIZE(nodes); i++) {
        PyObject *node = PyList_GET_ITEM(nodes, i);
        prefetch(nodes, i + PREFETCH_DISTANCE);
        Layout *layout = layout_of(self, node);
        if (!layout)
            return NULL;
        PyObject **tally = tally_of_candidate(self, node);
        if (!tally)
            continue;
        int own = watched ? own_references(self, node, layout) : 0;
        int is_held = own < 0 || Py_REFCNT(node) - 1 - own != PyLong_AsSsize_t(*tally);
        if (is_held && mark_live(self, node, pending))
            return NULL;
    }
    return units_of(Py_SIZE(nodes));
}

METHOD(separate)
{
    if (!check(args, count, "ll"))
        return NULL;
    PyObject *nodes = args[0], *candidates = args[1];
    PyObject **items = ((PyListObject *)nodes)->ob_item;
    Py_ssize_t length = Py_SIZE(nodes), living = 0, visits = 2 * length;
    for (Py_ssize_t i = 0; i < length; i++) { /* gather the living at the front */
        PyObject *node = items[i];
        prefetch(nodes, i + PREFETCH_DISTANCE);
        Layout *layout = layout_of(self, node);
        if (!layout)
            return NULL;
        PyObject *tally = SLOT(node, layout->tally);
        if (tally == self->live) {
            items[i] = items[living];
            items[living++] = node;
            visits += has_contents(layout); /* the caller goes on to measure it */
        } else if (tally == self->emptied) {
            visits += layout->shape > RECORD ? VISITS_PER_UNIT : VISITS_TO_FREE;
        } else {
            set_tally(node, layout, self->zero);
            if (append(candidates, node))
                return NULL;
        }
    }
    return PyList_SetSlice(nodes, living, length, NULL) ? NULL : units_of(visits);
}

METHOD(hide_long_lists)
{
    if (!check(args, count, "l"))
        return NULL;
    for (Py_ssize_t i = 0; i < Py_SIZE(args[0]); i++) {
        PyObject *object = PyList_GET_ITEM(args[0], i);
        Layout *layout = known_layout(self, object);
        PyObject *items = layout && layout->shape == LIST ? SLOT(object, layout->contents) : NULL;
        if (items && PyList_CheckExact(items) && Py_SIZE(items) > self->batch)
            untracked(items);
    }
    Py_RETURN_NONE;
}

METHOD(copy)
{
    (void)self;
    return check(args, count, "l") ? untracked(PyList_GetSlice(args[0], 0, PY_SSIZE_T_MAX)) : NULL;
}

static PyObject *select_nodes(Loops *self, PyObject *objects)
{
    PyObject *nodes = untracked(PyList_New(0));
    for (Py_ssize_t i = 0; nodes && i < Py_SIZE(objects); i++) {
        PyObject *object = Py_NewRef(PyList_GET_ITEM(objects, i));
        Layout *layout;
        int is_node = classify(self, object, &layout);
        if (is_node < 0 || (is_node && append(nodes, object)))
            Py_CLEAR(nodes);
        Py_DECREF(object);
    }
    return nodes;
}

METHOD(nodes_among) { return check(args, count, "l") ? select_nodes(self, args[0]) : NULL; }

METHOD(nodes_on_stack)
{
    if (!check(args, count, ".."))
        return NULL;
    PyObject *held = held_on_stack(self, args[0], args[1]);
    PyObject *nodes = held ? select_nodes(self, held) : NULL;
    Py_XDECREF(held);
    return nodes;
}

/* As `values_in` in nodes.py, or -1. */
static inline Py_ssize_t values_in(Loops *self, PyObject *node, const Layout *layout)
{
    PyObject *contents = has_contents(layout) ? contents_of(self, node, layout) : NULL;
    if (!contents || contents == Py_None)
        return 0;
    Py_ssize_t length = PyList_CheckExact(contents) ? Py_SIZE(contents) : PyObject_Size(contents);
    return length > 0 && layout->shape == KEYED ? length * self->values_per_entry : length;
}

METHOD(measure)
{
    if (!check(args, count, "l"))
        return NULL;
    PyObject *nodes = args[0], *large = PyList_New(0);
    Py_ssize_t size = Py_SIZE(nodes), values = 0;
    for (Py_ssize_t i = 0; large && i < Py_SIZE(nodes); i++) {
        PyObject *node = PyList_GET_ITEM(nodes, i);
        Layout *layout = layout_of(self, node);
        Py_ssize_t length = layout ? values_in(self, node, layout) : -1;
        if (length < 0 || (length > self->batch && append(large, node))) {
            Py_DECREF(large);
            return NULL;
        }
        values += length;
        size += layout->shape == WITH_STACK ? self->allocations_per_stack : 0;
    }
    return large ? Py_BuildValue("nN", size + values / self->values_per_allocation, large) : NULL;
}

/* The class. */

#define EACH_REFERENCE(action) \
    action(self->our_classes); action(self->shapes); action(self->watched_class); \
    action(self->plain_classes); action(self->watched_contents); action(self->box_class); \
    action(self->part_classes); action(self->program); action(self->our_modules)

static PyObject *loops_new(PyTypeObject *type, PyObject *args, PyObject *keywords)
{
    static char *names[] = {
        "our_classes", "shapes", "watched_class", "plain_classes", "watched_contents",
        "box_class", "part_classes", "program", "our_modules", "most_frames", "batch",
        "values_per_allocation", "values_per_entry", "allocations_per_stack", NULL,
    };
    Loops given = {.layout_mask = 31};
    if (!PyArg_ParseTupleAndKeywords(
            args, keywords, "O!OOO!O!O!O!OO!nnnnn", names, &PyTuple_Type, &given.our_classes,
            &given.shapes, &given.watched_class, &PyDict_Type, &given.plain_classes, &PyType_Type,
            &given.watched_contents, &PyType_Type, &given.box_class, &PyTuple_Type,
            &given.part_classes, &given.program, &PyTuple_Type,
            &given.our_modules, &given.most_frames, &given.batch, &given.values_per_allocation,
            &given.values_per_entry, &given.allocations_per_stack))
        return NULL;
    Loops *self = (Loops *)type->tp_alloc(type, 0);
    if (!self)
        return NULL;
    given.ob_base = self->ob_base;
    *self = given;
    EACH_REFERENCE(Py_INCREF);
    self->watched_owner = offset_of((PyTypeObject *)self->watched_contents, "owner");
    self->watched_value = offset_of((PyTypeObject *)self->watched_contents, "contents");
    if (!self->watched_owner || !self->watched_value)
        PyErr_SetString(PyExc_TypeError, "watched_contents lacks a slot that the collector needs");
    else if ((self->live = PyLong_FromLong(-1)) && (self->emptied = PyLong_FromLong(-2))
             && (self->zero = PyLong_FromLong(0))
             && (self->frame_name = PyUnicode_InternFromString("gr_frame"))
             && (self->extension_name = PyUnicode_InternFromString("extension"))
             && (self->namespace_name = PyUnicode_InternFromString("namespace"))
             && (self->module_name = PyUnicode_InternFromString("__name__"))
             && !enlarge_layouts(self))
        return (PyObject *)self;
    Py_DECREF(self);
    return NULL;
}

/* There is no tp_clear: any cycle through a Loops also passes through a module's dictionary. */
static int loops_traverse(Loops *self, visitproc visit, void *arg)
{
    EACH_REFERENCE(Py_VISIT);
    for (size_t at = 0; self->layouts && at <= self->layout_mask; at++)
        if (self->layouts[at])
            Py_VISIT(self->layouts[at]->type);
    return 0;
}

static void loops_dealloc(Loops *self)
{
    PyObject_GC_UnTrack(self);
    EACH_REFERENCE(Py_XDECREF);
    Py_XDECREF(self->live);
    Py_XDECREF(self->emptied);
    Py_XDECREF(self->zero);
    Py_XDECREF(self->frame_name);
    Py_XDECREF(self->extension_name);
    Py_XDECREF(self->namespace_name);
    Py_XDECREF(self->module_name);
    for (size_t at = 0; self->layouts && at <= self->layout_mask; at++)
        if (self->layouts[at]) {
            Py_DECREF(self->layouts[at]->type);
            PyMem_Free(self->layouts[at]);
        }
    PyMem_Free(self->layouts);
    Py_TYPE(self)->tp_free(self);
}

static PyObject *constant(PyObject *Py_UNUSED(self), void *value)
{
    return PyLong_FromVoidPtr(value);
}

#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))loops_##name, METH_FASTCALL, NULL}

static PyTypeObject LoopsType = {
    PyVarObject_HEAD_INIT(NULL, 0)
    .tp_name = "conicon.runtime.collector.c_loops.Loops",
    .tp_basicsize = sizeof(Loops),
    .tp_flags = Py_TPFLAGS_DEFAULT | Py_TPFLAGS_HAVE_GC,
    .tp_new = loops_new,
    .tp_dealloc = (destructor)loops_dealloc,
    .tp_traverse = (traverseproc)loops_traverse,
    .tp_getset = (PyGetSetDef[]){
        {.name = "units_per_stack", .get = constant, .closure = (void *)UNITS_PER_STACK},
        {.name = "most_values", .get = constant, .closure = (void *)MOST_VALUES},
        {.name = "most_entries", .get = constant, .closure = (void *)MOST_ENTRIES},
        {0},
    },
    .tp_methods = (PyMethodDef[]){
        ENTRY(nodes_among), ENTRY(nodes_on_stack), ENTRY(measure), ENTRY(copy), ENTRY(enlist),
        ENTRY(release), ENTRY(drop_values), ENTRY(count), ENTRY(count_values), ENTRY(find_held),
        ENTRY(trace), ENTRY(trace_roughly), ENTRY(trace_values), ENTRY(separate), ENTRY(watch),
        ENTRY(unwatch), ENTRY(empty), ENTRY(hide_long_lists), {0},
    },
};

static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "c_loops", .m_size = -1};

PyMODINIT_FUNC PyInit_c_loops(void)
{
    PyObject *module = PyModule_Create(&definition);
    if (module && PyModule_AddType(module, &LoopsType))
        Py_CLEAR(module);
    return module;
}
