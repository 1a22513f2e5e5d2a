/* The C versions of operations, as functions that bytecode can call: see runtime/extensions.py.
 *
 * This includes the part of the native library that works on values alone. Each function gives its
 * operands to a C version, and if that gives SLOW, to the Python function that it was made with. */

#include "../native/library/operations.h"

Py_ssize_t fuel;

/* Each file comes after those whose functions it calls, and these are the exceptions. */
Small VERSION(sequences, size)(Value x);
Value VERSION(elements, subscript)(Value x, Value i, bool wanted);
Value VERSION(variables, dereference)(Value result);
Small VERSION(elements, assign)(Value target, Value x);

#include "../native/library/binding.c"
#include "../native/library/boxing.c"
#include "../native/library/arithmetic.c"
#include "../native/library/text.c"
#include "../native/library/conversions.c"
#include "../native/library/csets.c"
#include "../native/library/cursors.c"
#include "../native/library/elements.c"
#include "../native/library/errors.c"
#include "../native/library/image.c"
#include "../native/library/large_integers.c"
#include "../native/library/lists.c"
#include "../native/library/numbers.c"
#include "../native/library/numerals.c"
#include "../native/library/random.c"
#include "../native/library/records.c"
#include "../native/library/scanning.c"
#include "../native/library/searches.c"
#include "../native/library/sharing.c"
#include "../native/library/sorting.c"
#include "../native/library/strings.c"
#include "../native/library/system.c"
#include "../native/library/tables.c"
#include "../native/library/tabs.c"
#include "../native/library/unbinding.c"
#include "../native/library/variables.c"

#include "c_bytecode.h"
#include "c_results.h"

/* The functions */

enum { TANKFUL = 8 };

/* Python 3.11 starts a collection only when an object is allocated, and C versions put that off. */
static NOINLINE void let_collection_start(void)
{
    fuel = TANKFUL;
    PyObject *object = PySet_New(NULL);
    if (object == NULL)
        PyErr_Clear();
    Py_XDECREF(object);
}

#define PARAMETERS PyObject *fallback, PyObject *const *given, Py_ssize_t count

static NOINLINE PyObject *outcome_of(PARAMETERS, Value result)
{
    if (unlikely(result == SLOW))
        return PyErr_Occurred() ? NULL : PyObject_Vectorcall(fallback, given, count, NULL);
    if (unlikely(result == RAISED))
        return NULL;
    if (PY_VERSION_HEX < 0x030C0000 && unlikely(fuel < 0))
        let_collection_start();
    return object_for(result);
}

static const Value *lend_each(Value *values, PyObject *const *objects, Py_ssize_t count)
{
    for (Py_ssize_t i = 0; i < count; i++)
        values[i] = lent(objects[i]);
    return values;
}

enum { MOST_OPERANDS = 64 };

#define OPERAND(n) (count > n ? lent(given[n]) : NIL)
#define ONE OPERAND(0)
#define TWO ONE, OPERAND(1)
#define THREE TWO, OPERAND(2)
#define FOUR THREE, OPERAND(3)
#define FIVE FOUR, OPERAND(4)
#define SIX FIVE, OPERAND(5)

/* The operands after the first. */
#define OTHERS Py_MAX(count - 1, 0), lend_each(alloca(count * sizeof(Value)), given + 1, count - 1)

/* An operand that is only stored can stay the object that it is. */
#define STORED(n) (count > n ? (Value)given[n] : NIL)

#define FUNCTION(module, function, call)                                                \
    static PyObject *call_##module##_##function(PARAMETERS)                             \
    {                                                                                   \
        return outcome_of(fallback, given, count, count > MOST_OPERANDS ? SLOW : call); \
    }
#define OFFER(module, function, ...) FUNCTION(module, function, module##_##function(__VA_ARGS__))
#define OFFER_GENERATOR(module, function, ...) \
    FUNCTION(module, function, results_of(module##_##function(__VA_ARGS__)))

#include "c_versions.h"

#undef FUNCTION
#define FUNCTION(module, function, call) \
    {#module "_" #function, (PyCFunction)(void (*)(void))call_##module##_##function, METH_FASTCALL},

static PyMethodDef functions[] = {
#include "c_versions.h"
};

/* The library, as a module that lasts for as long as its runtime does */

static PyObject *library;

/* CPython calls its own kind of function faster than any other, so that is what this makes. */
static PyObject *version_named(PyObject *module, PyObject *given)
{
    const char *name;
    PyObject *fallback;
    if (!PyArg_ParseTuple(given, "sO", &name, &fallback))
        return NULL;
    for (PyMethodDef *each = functions; each < functions + Py_ARRAY_LENGTH(functions); each++)
        if (strcmp(each->ml_name, name) == 0)
            return PyCFunction_NewEx(each, fallback, module);
    return Py_NewRef(fallback);
}

static PyObject *choose_pace(PyObject *module, PyObject *in_real_time)
{
    set_pace(in_real_time == Py_True);
    return PyErr_Occurred() ? NULL : Py_NewRef(Py_None);
}

static int traverse_library(PyObject *module, visitproc visit, void *arg)
{
    return module == library && !is_unloaded ? each_held_by_operations(visit, arg) : 0;
}

static int unbind_library(PyObject *module)
{
    if (module == library && !is_unloaded) {
        unbind_operations();
        library = NULL;
    }
    return 0;
}

static PyModuleDef definition = {
    PyModuleDef_HEAD_INIT,
    .m_name = "c_versions",
    .m_methods = (PyMethodDef[]){{"version", version_named, METH_VARARGS, NULL},
                                 {"set_pace", choose_pace, METH_O, NULL},
                                 {0}},
    .m_traverse = traverse_library,
    .m_clear = unbind_library,
};

/* The library for the runtime that `import` reaches, or None if this copy serves another. */
PyObject *bind_versions(PyObject *extension, PyObject *import)
{
    if (PyType_Ready(&CursorType) < 0 || PyType_Ready(&ResultsType) < 0)
        return NULL;
    PyObject *module = PyModule_Create(&definition);
    if (module != NULL && library != NULL) /* tested only now, since another thread may have run */
        Py_SETREF(module, Py_NewRef(Py_None));
    if (module == NULL || module == Py_None)
        return module;
    int was_enabled = defer_collection();
    bool is_begun = begin_retaining(module);
    library = is_begun ? module : NULL;
    allow_collection(was_enabled);
    if (is_begun && (import_function = retain(Py_NewRef(import)))) {
        set_pace(false);
        EACH_SHARED_BINDER(CALL_BINDER)
        CALL_BINDER(bytecode)
    }
    if (PyErr_Occurred())
        Py_CLEAR(module);
    return module;
}
