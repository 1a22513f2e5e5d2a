/* Twins for the short messages of commands and devices: `replies.listen_for`, with
 * `expecting.search_short_text`; `messages.exclusive_or`; and `foreign.need_no_conversion`, which
 * lets a message's fields go to Python as they are.
 *
 * `listen_for` waits only in system calls. So no other process runs meanwhile, and the collector
 * need not know what it holds. */

#include <Python.h>
#include <poll.h>
#include <stdbool.h>
#include <unistd.h>

/* As in matching.py and replies.py. */
enum { SHORT = 256, MOST_WAITS = 4 };
enum { NOT_QUICK, SILENCE, END };

/* The other outcomes of a step. */
enum { RAISED = -1, MORE_INPUT = END + 1, NO_MATCH, MATCH };

#define NAMES(name) \
    name(descriptor) name(engine) name(cheap_length) name(simple) name(compile_simple) \
    name(search) name(span)
#define NAME_FIELD(name) PyObject *name;

static struct { NAMES(NAME_FIELD) } names;

typedef struct {
    Py_ssize_t index, start, end;
    PyObject *groups; /* NULL for a string */
} Sighting;

static bool get_number(PyObject *owner, PyObject *name, Py_ssize_t *number)
{
    PyObject *value = PyObject_GetAttr(owner, name);
    *number = value ? PyLong_AsSsize_t(value) : -1;
    Py_XDECREF(value);
    return *number != -1 || !PyErr_Occurred();
}

static int find_string(PyObject *string, PyObject *text, Sighting *found)
{
    if (PyUnicode_KIND(string) != PyUnicode_1BYTE_KIND)
        return NOT_QUICK;
    const char *first = PyBytes_AS_STRING(text);
    Py_ssize_t length = PyUnicode_GET_LENGTH(string);
    const char *place =
        length ? memmem(first, Py_SIZE(text), PyUnicode_DATA(string), length) : first;
    if (place == NULL)
        return NO_MATCH;
    found->start = place - first;
    found->end = found->start + length;
    return MATCH;
}

static int run_engine(PyObject *engine, PyObject *text, Sighting *found)
{
    Py_ssize_t cheap_length;
    if (!get_number(engine, names.cheap_length, &cheap_length))
        return RAISED;
    if (Py_SIZE(text) > cheap_length)
        return NOT_QUICK;
    PyObject *simple = PyObject_GetAttr(engine, names.simple);
    if (simple == Py_None)
        Py_SETREF(simple, PyObject_CallMethodNoArgs(engine, names.compile_simple));
    found->groups = simple ? PyObject_CallMethodOneArg(simple, names.search, text) : NULL;
    Py_XDECREF(simple);
    if (found->groups == Py_None)
        return NO_MATCH;
    PyObject *span = found->groups ? PyObject_CallMethodNoArgs(found->groups, names.span) : NULL;
    if (span == NULL)
        return RAISED;
    found->start = PyLong_AsSsize_t(PyTuple_GET_ITEM(span, 0));
    found->end = PyLong_AsSsize_t(PyTuple_GET_ITEM(span, 1));
    Py_DECREF(span);
    return MATCH;
}

static int find_pattern(PyObject *pattern, PyObject *text, Sighting *found)
{
    PyObject *engine = PyObject_GetAttr(pattern, names.engine);
    int outcome = engine ? run_engine(engine, text, found) : RAISED;
    Py_XDECREF(engine);
    return outcome;
}

/* Searches a copy of the buffer from `at` on, since a match's groups refer to their text. */
static int search(PyObject *wanted, PyObject *buffer, Py_ssize_t at, Sighting *best)
{
    if (Py_SIZE(buffer) - at > SHORT)
        return NOT_QUICK;
    PyObject *text =
        PyBytes_FromStringAndSize(PyByteArray_AS_STRING(buffer) + at, Py_SIZE(buffer) - at);
    int outcome = text ? NO_MATCH : RAISED;
    for (Py_ssize_t i = 0; i < Py_SIZE(wanted) && (outcome == NO_MATCH || outcome == MATCH); i++) {
        PyObject *each = PySequence_Fast_GET_ITEM(wanted, i);
        Sighting found = {.index = i};
        int step = (PyUnicode_Check(each) ? find_string : find_pattern)(each, text, &found);
        if (step == MATCH && (outcome == NO_MATCH || found.start < best->start)) {
            Py_XDECREF(best->groups);
            *best = found;
        } else {
            Py_XDECREF(found.groups);
        }
        if (step != NO_MATCH)
            outcome = step;
    }
    Py_XDECREF(text);
    return outcome;
}

/* A signal counts as silence, so the kernel makes the wait again and Python sees to the signal. */
static int receive(int descriptor, PyObject *buffer, int milliseconds)
{
    char data[SHORT + 1];
    struct pollfd awaited = {.fd = descriptor, .events = POLLIN};
    PyThreadState *thread = PyEval_SaveThread();
    bool has_input = poll(&awaited, 1, milliseconds) == 1 && awaited.revents == POLLIN;
    Py_ssize_t count = has_input ? read(descriptor, data, sizeof data) : 0;
    PyEval_RestoreThread(thread);
    if (count <= 0)
        return !has_input ? SILENCE : count == 0 ? END : NOT_QUICK;
    Py_ssize_t before = Py_SIZE(buffer);
    if (PyByteArray_Resize(buffer, before + count) < 0)
        return RAISED;
    memcpy(PyByteArray_AS_STRING(buffer) + before, data, count);
    return MORE_INPUT;
}

static PyObject *describe(const Sighting *best, const char *text)
{
    PyObject *matched = PyUnicode_DecodeLatin1(text + best->start, best->end - best->start, NULL);
    PyObject *before = matched ? PyUnicode_DecodeLatin1(text, best->start, NULL) : NULL;
    PyObject *groups = best->groups ? best->groups : matched, *heard = NULL;
    if (before != NULL)
        heard = Py_BuildValue("(nOO)nO", best->index + 1, matched, before, best->end, groups);
    Py_XDECREF(before);
    Py_XDECREF(matched);
    return heard;
}

static PyObject *listen_for(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count)
{
    if (count != 5 || !(PyTuple_Check(given[0]) || PyList_Check(given[0]))
        || !PyByteArray_Check(given[2]))
        return PyErr_Format(PyExc_TypeError, "listen_for was given the wrong arguments");
    PyObject *wanted = given[0], *buffer = given[2];
    Py_ssize_t at = PyLong_AsSsize_t(given[3]), milliseconds = PyLong_AsSsize_t(given[4]);
    Py_ssize_t descriptor;
    if (PyErr_Occurred() || !get_number(given[1], names.descriptor, &descriptor))
        return NULL;
    Sighting best = {0};
    int outcome = at < Py_SIZE(buffer) ? search(wanted, buffer, at, &best) : NO_MATCH;
    for (int waits = 0; outcome == NO_MATCH && waits < MOST_WAITS; waits++)
        if ((outcome = receive(descriptor, buffer, milliseconds)) == MORE_INPUT)
            outcome = search(wanted, buffer, at, &best);
    PyObject *heard = NULL;
    if (outcome == MATCH)
        heard = describe(&best, PyByteArray_AS_STRING(buffer) + at);
    else if (outcome != RAISED)
        heard = PyLong_FromLong(outcome == NO_MATCH ? NOT_QUICK : outcome);
    Py_XDECREF(best.groups);
    return heard;
}

static PyObject *exclusive_or(PyObject *Py_UNUSED(module), PyObject *const *given, Py_ssize_t count)
{
    if (count != 2 || !PyBytes_Check(given[0]) || !PyLong_Check(given[1]))
        return PyErr_Format(PyExc_TypeError, "exclusive_or takes bytes and an integer");
    unsigned char total = PyLong_AsUnsignedLongMask(given[1]);
    for (Py_ssize_t i = 0; i < Py_SIZE(given[0]); i++)
        total ^= PyBytes_AS_STRING(given[0])[i];
    return PyLong_FromLong(total);
}

static PyObject *need_no_conversion(PyObject *Py_UNUSED(module), PyObject *values)
{
    if (!PyList_Check(values))
        return PyErr_Format(PyExc_TypeError, "need_no_conversion takes a list");
    for (Py_ssize_t i = 0; i < Py_SIZE(values); i++) {
        PyObject *each = PyList_GET_ITEM(values, i);
        bool is_number = PyLong_CheckExact(each) || PyFloat_CheckExact(each);
        if (PyUnicode_CheckExact(each) ? !PyUnicode_IS_ASCII(each) : !is_number && each != Py_None)
            Py_RETURN_FALSE;
    }
    Py_RETURN_TRUE;
}

static PyMethodDef functions[] = {
    {"need_no_conversion", need_no_conversion, METH_O},
    {"exclusive_or", (PyCFunction)(void (*)(void))exclusive_or, METH_FASTCALL},
    {"listen_for", (PyCFunction)(void (*)(void))listen_for, METH_FASTCALL},
    {NULL},
};
static PyModuleDef definition = {PyModuleDef_HEAD_INIT, "c_messages", NULL, -1, functions};

PyMODINIT_FUNC PyInit_c_messages(void)
{
#define INTERN(name) \
    if ((names.name = PyUnicode_InternFromString(#name)) == NULL) \
        return NULL;
    NAMES(INTERN)
    return PyModule_Create(&definition);
}
