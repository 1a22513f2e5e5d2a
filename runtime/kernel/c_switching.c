/* The methods that every switch between processes or timed read goes through, in C. Their Python
 * versions define what they do, and `acceleration.py` puts these in their place. */

#include <Python.h>
#include <stdbool.h>
#include <structmember.h>

#if PY_VERSION_HEX >= 0x030E0000 || defined(Py_GIL_DISABLED)
#error "This Python's calls may borrow their arguments, which `list_unseen` would miscount."
#endif

#include "c_slots.h"

#include "c_deadlines.h"
#include "c_queues.h"

#include "c_dispatcher.h"

#include "c_contests.h"
#include "c_races.h"
#include "c_streams.h"

#include "c_pipes.h"

#include "c_pipe_reads.h"

typedef struct {
    const char *name;
    Py_ssize_t *offset;
} Slot;

#define SLOT_ENTRY(slot) {#slot, &offsets.slot},

static const struct {
    const char *name;
    const Slot *slots;
    PyMethodDef *methods;
} classes[] = {
    {"Process", (const Slot[]){PROCESS_SLOTS(SLOT_ENTRY){NULL}}, NULL},
    {"WaitQueue", (const Slot[]){QUEUE_SLOTS(SLOT_ENTRY){NULL}}, queue_methods},
    {"Kernel", (const Slot[]){KERNEL_SLOTS(SLOT_ENTRY){NULL}}, kernel_methods},
    {"Contest", (const Slot[]){CONTEST_SLOTS(SLOT_ENTRY){NULL}}, contest_methods},
    {"Race", (const Slot[]){RACE_SLOTS(SLOT_ENTRY){NULL}}, race_methods},
    {"Lock", (const Slot[]){LOCK_SLOTS(SLOT_ENTRY){NULL}}, NULL},
    {"Deadline", (const Slot[]){DEADLINE_SLOTS(SLOT_ENTRY){NULL}}, deadline_methods},
    {"Anchor", (const Slot[]){ANCHOR_SLOTS(SLOT_ENTRY){NULL}}, NULL},
    {"Limits", (const Slot[]){LIMITS_SLOTS(SLOT_ENTRY){NULL}}, NULL},
    {"Buffered", (const Slot[]){BUFFERED_SLOTS(SLOT_ENTRY){NULL}}, buffered_methods},
    {"Stream", (const Slot[]){{NULL}}, stream_methods},
    {"Pipe", (const Slot[]){PIPE_SLOTS(SLOT_ENTRY){NULL}}, pipe_methods},
};

static bool find_slot(PyTypeObject *type, const Slot *slot)
{
    const char *name = Py_ISUPPER(slot->name[0]) ? strchr(slot->name, '_') + 1 : slot->name;
    PyObject *descriptor = PyObject_GetAttrString((PyObject *)type, name);
    bool is_slot = descriptor != NULL && Py_IS_TYPE(descriptor, &PyMemberDescr_Type);
    if (is_slot)
        *slot->offset = ((PyMemberDescrObject *)descriptor)->d_member->offset;
    else if (descriptor != NULL)
        PyErr_Format(PyExc_TypeError, "%s.%s is not a slot", type->tp_name, name);
    Py_XDECREF(descriptor);
    return is_slot;
}

static bool add_descriptor(PyObject *methods, PyTypeObject *type, PyMethodDef *method)
{
    PyObject *descriptor = PyDescr_NewMethod(type, method);
    bool is_added = descriptor && PyDict_SetItemString(methods, method->ml_name, descriptor) == 0;
    Py_XDECREF(descriptor);
    return is_added;
}

static PyObject *methods_in_c(PyObject *Py_UNUSED(module), PyObject *class)
{
    PyTypeObject *type = (PyTypeObject *)class;
    PyObject *methods = PyDict_New();
    bool is_sound = methods != NULL;
    for (size_t i = 0; PyType_Check(class) && i < Py_ARRAY_LENGTH(classes); i++) {
        if (strcmp(type->tp_name, classes[i].name) != 0)
            continue;
        for (const Slot *slot = classes[i].slots; is_sound && slot->name; slot++)
            is_sound = find_slot(type, slot);
        for (PyMethodDef *each = classes[i].methods; is_sound && each && each->ml_name; each++)
            is_sound = add_descriptor(methods, type, each);
    }
    if (!is_sound)
        Py_CLEAR(methods);
    return methods;
}

static PyMethodDef functions[] = {
    {"methods_in_c", methods_in_c, METH_O},
    FAST_METHOD("record_for", record_for_function),
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "c_switching", NULL, -1, functions};

PyMODINIT_FUNC PyInit_c_switching(void)
{
#define INTERN(name) \
    if ((names.name = PyUnicode_InternFromString(#name)) == NULL) \
        return NULL;
    NAMES(INTERN)
    zero = PyLong_FromLong(0);
    one = PyLong_FromLong(1);
    minus_one = PyLong_FromLong(-1);
    empty_text = PyUnicode_New(0, 0);
    return PyModule_Create(&definition);
}
