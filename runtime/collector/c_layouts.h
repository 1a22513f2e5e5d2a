/* For c_loops.c: the state of a Loops object, and where each class of node keeps its slots. */

#include <Python.h>
#include <structmember.h>

/* In the order of the shapes in nodes.py. */
enum Shape { NO_NODE, LIST, KEYED, RECORD, WITH_STACK, OTHER };

#define SLOT(object, offset) (*(PyObject **)((char *)(object) + (offset)))

/* The offsets of a class's slots. Each is 0 if it has no such slot. */
typedef struct Layout {
    PyTypeObject *type; /* owned */
    enum Shape shape;
    Py_ssize_t tally, serial, contents, sample, default_value, greenlet;
    struct Layout *plain;   /* for a watched class, the one that it stands in for */
    struct Layout *watched; /* the reverse, once it has been needed */
} Layout;

typedef struct {
    PyObject_HEAD
    /* The arguments that loops.py passes. */
    PyObject *our_classes, *shapes, *watched_class, *plain_classes, *watched_contents;
    PyObject *box_class, *part_classes, *program, *our_modules;
    Py_ssize_t most_frames, batch, values_per_allocation, values_per_entry, allocations_per_stack;

    Py_ssize_t watched_owner, watched_value; /* the slots of watched_contents */
    PyObject *live, *emptied, *zero;         /* tallies; CPython has one of each small integer */
    PyObject *namespace_name, *module_name, *frame_name, *extension_name; /* of attributes */

    /* A hash table by class, never more than a quarter full. A Layout does not move. */
    Layout **layouts;
    size_t layout_mask, layout_count;
} Loops;

static inline Layout **place_of(Layout **table, size_t mask, PyTypeObject *type)
{
    size_t at = ((size_t)type >> 4 ^ (size_t)type >> 11) & mask;
    while (table[at] && table[at]->type != type)
        at = (at + 1) & mask;
    return &table[at];
}

/* The layout of an object whose class has been learnt, or NULL. It runs no Python. */
static inline Layout *known_layout(Loops *self, PyObject *object)
{
    PyTypeObject *type = Py_TYPE(object);
    if (!(type->tp_flags & Py_TPFLAGS_HEAPTYPE))
        return NULL;
    return *place_of(self->layouts, self->layout_mask, type);
}

static Py_ssize_t offset_of(PyTypeObject *type, const char *name)
{
    for (; type && (type->tp_flags & Py_TPFLAGS_HEAPTYPE); type = type->tp_base)
        for (PyMemberDef *member = type->tp_members; member && member->name; member++)
            if (member->type == T_OBJECT_EX && !strcmp(member->name, name))
                return member->offset;
    return 0;
}

static int enlarge_layouts(Loops *self)
{
    size_t mask = self->layout_mask * 2 + 1;
    Layout **table = PyMem_Calloc(mask + 1, sizeof *table);
    if (!table) {
        PyErr_NoMemory();
        return -1;
    }
    for (size_t at = 0; self->layouts && at <= self->layout_mask; at++)
        if (self->layouts[at])
            *place_of(table, mask, self->layouts[at]->type) = self->layouts[at];
    PyMem_Free(self->layouts);
    self->layouts = table;
    self->layout_mask = mask;
    return 0;
}

static int has_slots_of_its_shape(const Layout *layout)
{
    switch (layout->shape) {
    case NO_NODE: return 1;
    case LIST: return layout->tally && layout->contents;
    case KEYED: return layout->tally && layout->contents && layout->sample;
    case WITH_STACK: return layout->tally && layout->greenlet;
    default: return layout->tally != 0;
    }
}

/* The layout of one of our classes, or NULL with an exception. It may run Python. */
static Layout *learn(Loops *self, PyTypeObject *type)
{
    Layout *layout = *place_of(self->layouts, self->layout_mask, type);
    if (layout)
        return layout;
    PyObject *shape = PyObject_GetItem(self->shapes, (PyObject *)type);
    if (!shape)
        return NULL;
    Layout found = {.type = type, .shape = (enum Shape)PyLong_AsLong(shape)};
    Py_DECREF(shape);
    PyObject *plain = PyDict_GetItem(self->plain_classes, (PyObject *)type);
    if (plain && !(found.plain = learn(self, (PyTypeObject *)plain)))
        return NULL;
    found.tally = offset_of(type, "tally");
    found.serial = offset_of(type, "serial");
    found.contents = offset_of(type, found.shape == LIST ? "items" : "entries");
    found.sample = offset_of(type, "sample");
    found.default_value = offset_of(type, "default");
    found.greenlet = Py_MAX(offset_of(type, "base"), offset_of(type, "greenlet"));
    if (!has_slots_of_its_shape(&found)) {
        PyErr_Format(PyExc_TypeError, "%s lacks a slot that the collector needs", type->tp_name);
        return NULL;
    }
    if (self->layout_count * 4 > self->layout_mask && enlarge_layouts(self) < 0)
        return NULL;
    Layout **place = place_of(self->layouts, self->layout_mask, type);
    if (*place) /* a collection of the nursery has learnt it meanwhile */
        return *place;
    if (!(*place = PyMem_Malloc(sizeof found)))
        return (Layout *)PyErr_NoMemory();
    **place = found;
    Py_INCREF(type);
    self->layout_count++;
    return *place;
}

/* 1 and its layout if an object is a node, 0 if it is not, or -1. It may run Python. */
static inline int classify(Loops *self, PyObject *object, Layout **layout)
{
    PyTypeObject *type = Py_TYPE(object);
    if (!(type->tp_flags & Py_TPFLAGS_HEAPTYPE))
        return 0;
    *layout = known_layout(self, object);
    for (Py_ssize_t i = 0; !*layout && i < PyTuple_GET_SIZE(self->our_classes); i++)
        if (PyType_IsSubtype(type, (PyTypeObject *)PyTuple_GET_ITEM(self->our_classes, i))
            && !(*layout = learn(self, type)))
            return -1;
    return *layout && (*layout)->shape != NO_NODE;
}

/* The layout of what must be a node, or NULL with an exception. It may run Python. */
static inline Layout *layout_of(Loops *self, PyObject *node)
{
    Layout *layout;
    int is_node = classify(self, node, &layout);
    if (!is_node)
        PyErr_Format(PyExc_TypeError, "a %s is no node", Py_TYPE(node)->tp_name);
    return is_node > 0 ? layout : NULL;
}

static inline int has_contents(const Layout *layout)
{
    return layout->shape == LIST || layout->shape == KEYED;
}

static inline int is_stand_in(Loops *self, PyObject *contents)
{
    return contents && (PyObject *)Py_TYPE(contents) == self->watched_contents;
}

/* The items or entries of a node, from behind any barrier. NULL if it is only half made. */
static inline PyObject *contents_of(Loops *self, PyObject *node, const Layout *layout)
{
    PyObject *contents = SLOT(node, layout->contents);
    return is_stand_in(self, contents) ? SLOT(contents, self->watched_value) : contents;
}

/* Whether an iterator, say, can read a list or a table without going through the node. */
static inline int shares_contents(PyObject *node, const Layout *layout)
{
    PyObject *contents = has_contents(layout) ? SLOT(node, layout->contents) : NULL;
    return contents && Py_REFCNT(contents) > 1;
}

static inline int is_field(const Layout *record, Py_ssize_t offset)
{
    return offset != record->tally && offset != record->serial
           && offset != record->type->tp_weaklistoffset;
}

/* How many references a plain node holds, or -1 for a hard node. */
static inline Py_ssize_t plain_size(Loops *self, PyObject *node, const Layout *layout)
{
    if (layout->shape == RECORD)
        return (layout->type->tp_basicsize - sizeof(PyObject)) / sizeof(PyObject *) - 2;
    PyObject *contents = has_contents(layout) ? contents_of(self, node, layout) : NULL;
    if (!contents)
        return -1;
    if (layout->shape == LIST)
        return PyList_CheckExact(contents) && Py_SIZE(contents) <= self->batch ? Py_SIZE(contents)
                                                                               : -1;
    if (!PyDict_CheckExact(contents) || SLOT(node, layout->sample) != Py_None)
        return -1;
    return PyDict_GET_SIZE(contents) <= self->batch ? 2 * PyDict_GET_SIZE(contents) : -1;
}

/* It gives 0, or -1 with an exception. It must run no Python. */
typedef int (*Visitor)(Loops *self, PyObject *child, PyObject *pending);

static inline Py_ALWAYS_INLINE int visit_entries(
    Loops *self, PyObject *entries, Visitor visit, PyObject *pending)
{
    PyObject *key, *value;
    for (Py_ssize_t position = 0; PyDict_Next(entries, &position, &key, &value);)
        if (visit(self, key, pending) || visit(self, value, pending))
            return -1;
    return 0;
}

/* Call `visit` with each reference of a plain node. */
static inline Py_ALWAYS_INLINE int visit_plain(
    Loops *self, PyObject *node, const Layout *layout, Visitor visit, PyObject *pending)
{
    if (layout->shape == RECORD) {
        Py_ssize_t end = layout->type->tp_basicsize;
        for (Py_ssize_t at = sizeof(PyObject); at < end; at += sizeof(PyObject *))
            if (is_field(layout, at) && SLOT(node, at) && visit(self, SLOT(node, at), pending))
                return -1;
        return 0;
    }
    PyObject *contents = contents_of(self, node, layout);
    if (layout->shape == LIST) {
        for (Py_ssize_t i = 1; i < Py_SIZE(contents); i++) /* the serial number comes first */
            if (visit(self, PyList_GET_ITEM(contents, i), pending))
                return -1;
        return 0;
    }
    if (visit_entries(self, contents, visit, pending))
        return -1;
    PyObject *value = layout->default_value ? SLOT(node, layout->default_value) : NULL;
    return value ? visit(self, value, pending) : 0;
}

/* CPython's collector would scan a young object at a cost that no step has allowed for. */
static PyObject *untracked(PyObject *object)
{
    if (object)
        PyObject_GC_UnTrack(object);
    return object;
}
