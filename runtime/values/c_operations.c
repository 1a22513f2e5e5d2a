/* The functions that are marked `@has_twin`, in C. Their Python versions say what each one does.
 * These know no runtime. c_versions.c has the part of this extension that does. */

#include <Python.h>
#include <stdbool.h>

#if PY_VERSION_HEX >= 0x030E0000 || defined(Py_GIL_DISABLED)
#error "The strings of this Python have not been checked, so these operations will stay in Python."
#endif

#define TWIN(name) \
    static PyObject *name(PyObject *Py_UNUSED(module), PyObject *const *args, Py_ssize_t count)

static struct {
    PyObject *effort, *flags, *known_flags, *mask, *reach, *seed, *text;
} names;

typedef struct {
    const Py_UCS1 *characters;
    Py_ssize_t length;
} Text;

/* Each of these three gives false, with an exception, if an argument is not what it should be. */

static inline bool has_arguments(Py_ssize_t count, Py_ssize_t expected)
{
    if (count != expected)
        PyErr_Format(PyExc_TypeError, "expected %zd arguments, and got %zd", expected, count);
    return count == expected;
}

static inline bool read_text(PyObject *string, Text *text)
{
    if (!PyUnicode_Check(string) || PyUnicode_KIND(string) != PyUnicode_1BYTE_KIND) {
        PyErr_SetString(PyExc_ValueError, "expected a string of Latin-1 characters");
        return false;
    }
    *text = (Text){PyUnicode_1BYTE_DATA(string), PyUnicode_GET_LENGTH(string)};
    return true;
}

static inline bool read_size(PyObject *integer, Py_ssize_t least, Py_ssize_t most, Py_ssize_t *size)
{
    *size = PyLong_AsSsize_t(integer);
    if (least <= *size && *size <= most)
        return true;
    if (!PyErr_Occurred())
        PyErr_Format(PyExc_ValueError, "%zd is not from %zd to %zd", *size, least, most);
    return false;
}

#include "c_searches.h"
#include "c_suffixes.h"

/* runtime/operators/selection.py */

/* The next fraction, or -1. The seed is an attribute, because native code takes it over. */
static double next_fraction(PyObject *generator)
{
    PyObject *seed = PyObject_GetAttr(generator, names.seed);
    if (!seed)
        return -1;
    uint64_t last = PyLong_AsUnsignedLongMask(seed);
    long next = (1103515245 * last + 453816694) & 0x7FFFFFFF;
    Py_DECREF(seed);
    if ((last == ULONG_MAX && PyErr_Occurred()) || !(seed = PyLong_FromLong(next)))
        return -1;
    int status = PyObject_SetAttr(generator, names.seed, seed);
    Py_DECREF(seed);
    return status ? -1 : 4.65661286e-10 * next;
}

TWIN(draw_fraction)
{
    double fraction = has_arguments(count, 1) ? next_fraction(args[0]) : -1;
    return fraction < 0 ? NULL : PyFloat_FromDouble(fraction);
}

TWIN(draw)
{
    long long limit = has_arguments(count, 2) ? PyLong_AsLongLong(args[1]) : -1;
    double fraction = limit == -1 && PyErr_Occurred() ? -1 : next_fraction(args[0]);
    return fraction < 0 ? NULL : PyLong_FromLongLong((long long)(fraction * limit) + 1);
}

/* runtime/values/order.py */

TWIN(sole_type)
{
    PyObject *values = has_arguments(count, 1) ? PyObject_GetIter(args[0]) : NULL, *value;
    if (!values)
        return NULL;
    PyObject *kind = NULL;
    while (kind != Py_None && (value = PyIter_Next(values))) {
        if (kind != (PyObject *)Py_TYPE(value))
            Py_XSETREF(kind, Py_NewRef(kind ? Py_None : (PyObject *)Py_TYPE(value)));
        Py_DECREF(value);
    }
    Py_DECREF(values);
    if (!PyErr_Occurred())
        return kind ? kind : Py_NewRef(&PyLong_Type);
    Py_XDECREF(kind);
    return NULL;
}

/* runtime/values/records.py */

TWIN(copy_slots)
{
    if (!has_arguments(count, 3))
        return NULL;
    if (!PyTuple_Check(args[2]))
        return PyErr_Format(PyExc_TypeError, "the slots must be in a tuple");
    for (Py_ssize_t i = 0; i < PyTuple_GET_SIZE(args[2]); i++) {
        PyObject *slot = PyTuple_GET_ITEM(args[2], i), *value = PyObject_GetAttr(args[0], slot);
        int status = value ? PyObject_SetAttr(args[1], slot, value) : -1;
        Py_XDECREF(value);
        if (status)
            return NULL;
    }
    Py_RETURN_NONE;
}

/* stdlib/strings.py */

static bool is_blank(const Py_UCS1 *characters, Py_ssize_t length)
{
    while (length && characters[length - 1] == ' ')
        length--;
    return !length;
}

TWIN(with_even_tabs)
{
    Text text;
    Py_ssize_t width, start = 0;
    if (!has_arguments(count, 2) || !read_text(args[0], &text)
        || !read_size(args[1], 2, PY_SSIZE_T_MAX, &width))
        return NULL;
    Py_UCS1 *made = PyMem_Malloc(text.length), *end = made;
    if (!made)
        return PyErr_NoMemory();
    for (; width <= text.length - start; start += width) {
        const Py_UCS1 *field = text.characters + start;
        Py_ssize_t kept = width, rest = text.length - start - width;
        while (kept && field[kept - 1] == ' ')
            kept--;
        if (kept == width - 1 && !(rest >= width && is_blank(field + width, width)))
            kept = width;
        end = (Py_UCS1 *)memcpy(end, field, kept) + kept;
        if (kept < width)
            *end++ = '\t';
    }
    memcpy(end, text.characters + start, text.length - start);
    PyObject *result = PyUnicode_DecodeLatin1((char *)made, end - made + text.length - start, NULL);
    PyMem_Free(made);
    return result;
}

PyObject *bind_versions(PyObject *module, PyObject *import);

static int start(PyObject *module)
{
    bool has_names = (names.effort = PyUnicode_InternFromString("effort"))
                  && (names.flags = PyUnicode_InternFromString("flags"))
                  && (names.known_flags = PyUnicode_InternFromString("_flags"))
                  && (names.mask = PyUnicode_InternFromString("mask"))
                  && (names.reach = PyUnicode_InternFromString("reach"))
                  && (names.seed = PyUnicode_InternFromString("seed"))
                  && (names.text = PyUnicode_InternFromString("text"));
    PyObject *copies = has_names ? PyList_New(0) : NULL; /* see extensions.py */
    int status = PyModule_AddObjectRef(module, "copies", copies);
    Py_XDECREF(copies);
    return status;
}

#define ENTRY(name) {#name, (PyCFunction)(void (*)(void))name, METH_FASTCALL, NULL}

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "c_operations",
    .m_slots = (PyModuleDef_Slot[]){{Py_mod_exec, start}, {0}},
    .m_methods = (PyMethodDef[]){
        {"bind", bind_versions, METH_O, NULL},
        ENTRY(balanced_in_short_text),
        ENTRY(bits_of_piece),
        ENTRY(copy_slots),
        ENTRY(draw),
        ENTRY(draw_fraction),
        ENTRY(end_of_run),
        ENTRY(first_balanced),
        ENTRY(make_mask),
        ENTRY(members_in_short_text),
        ENTRY(next_member),
        ENTRY(search_short_text),
        ENTRY(sole_type),
        ENTRY(suffix),
        ENTRY(with_even_tabs),
        {0},
    },
};

PyMODINIT_FUNC PyInit_c_operations(void) { return PyModuleDef_Init(&definition); }

/* A copy is loaded as a native program is, and so by that name. */
PyMODINIT_FUNC PyInit_conicon_native(void) { return PyModuleDef_Init(&definition); }
