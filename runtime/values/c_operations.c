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
    PyObject *effort, *flags, *known_flags, *mask, *reach, *text;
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
#include "c_parts.h"

PyObject *bind_versions(PyObject *module, PyObject *import);

static int start(PyObject *module)
{
    bool has_names = (names.effort = PyUnicode_InternFromString("effort"))
                  && (names.flags = PyUnicode_InternFromString("flags"))
                  && (names.known_flags = PyUnicode_InternFromString("_flags"))
                  && (names.mask = PyUnicode_InternFromString("mask"))
                  && (names.reach = PyUnicode_InternFromString("reach"))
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
        ENTRY(bits_of_piece),
        ENTRY(end_of_run),
        ENTRY(make_mask),
        ENTRY(next_member),
        ENTRY(search_short_text),
        ENTRY(shared_part),
        ENTRY(suffix),
        {0},
    },
};

PyMODINIT_FUNC PyInit_c_operations(void) { return PyModuleDef_Init(&definition); }

/* A copy is loaded as a native program is, and so by that name. */
PyMODINIT_FUNC PyInit_conicon_native(void) { return PyModuleDef_Init(&definition); }
