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
#include "../native/library/tables.c"
#include "../native/library/tabs.c"
#include "../native/library/unbinding.c"
#include "../native/library/variables.c"

/* What bytecode keeps in Python, where native code keeps it in C */

static PyObject *scan;
static PyTypeObject *NamedVariable;
static Py_ssize_t subject_offset, position_offset, namespace_offset, name_key_offset;

static void bind_bytecode(void)
{
    scan = imported("runtime.scanning", "scan");
    PyTypeObject *Environment = imported_type("runtime.scanning", "_Environment");
    subject_offset = slot_offset(Environment, "subject");
    position_offset = slot_offset(Environment, "pos");
    NamedVariable = imported_type("runtime.values.variables", "NamedVariable");
    namespace_offset = slot_offset(NamedVariable, "namespace");
    name_key_offset = slot_offset(NamedVariable, "key");
    /* Bytecode reads a list with an offset through Python, so only a long one is given one. */
    most_to_move = imported_integer("runtime.values.lists", "SHORT_LIST");
    fewest_with_offset = most_to_move / 2;
}

static Value current_subject(void) { return (Value)SLOT(scan, subject_offset); }
static Value current_position(void) { return lent(SLOT(scan, position_offset)); }
static Value lines_cursor(Value x) { return SLOW; }

static PyObject *namespace_of(Value variable)
{
    PyObject *names = has_type(variable, NamedVariable) ? SLOT(variable, namespace_offset) : NULL;
    return names && PyDict_CheckExact(names) ? names : NULL;
}

static Value get_named(Value variable)
{
    PyObject *names = namespace_of(variable);
    PyObject *x = names ? PyDict_GetItemWithError(names, SLOT(variable, name_key_offset)) : NULL;
    return x ? substrings_unshared(lent(x)) : SLOW;
}

static Value set_named(Value variable, Value x)
{
    PyObject *names = namespace_of(variable), *boxed = names ? box(x) : NULL;
    if (boxed == NULL)
        return SLOW;
    int status = PyDict_SetItem(names, SLOT(variable, name_key_offset), boxed);
    Py_DECREF(boxed);
    return status < 0 ? RAISED : NIL;
}

/* The versions of functions that only bytecode calls */

static Value unless_failed(Value result) { return result == FAILED ? SLOW : result; }

static Value VERSION(convert, to_string)(Value x)
{
    return has_type(x, Substring) ? keep(x) : required_string(x);
}

static Value VERSION(convert, to_number)(Value x) { return unless_failed(number_of(x)); }
static Value VERSION(convert, to_integer)(Value x) { return unless_failed(conversions_integer(x)); }
static Value VERSION(convert, to_real)(Value x) { return unless_failed(conversions_real(x)); }
static Value VERSION(convert, to_cset)(Value x) { return unless_failed(cset_of(x)); }

static Value VERSION(elements, exchanged_from_end)(Value whole, Value container, Value i,
                                                   Value other, Value j)
{
    return primitives_exchanged(whole, container, i, other, j);
}

static Value VERSION(errors, converts_to_failure)(Value error)
{
    Value allowance = error_allowance();
    if (!has_type(error, (PyTypeObject *)IconError) || !is_small(allowance) || allowance == INT(0))
        return SLOW;
    PyException_SetTraceback(object_of(error), Py_None);
    Value less = integer_value(small_of(allowance) - 1);
    bool is_stored = less != RAISED && store(&SLOT(error_state, allowance_offset), less) &&
                     store(&SLOT(error_state, last_error_offset), error);
    release(less);
    return is_stored ? (Value)Py_NewRef(Py_True) : RAISED;
}

/* The constructor of a record is a method of its class. */
static Value VERSION(records, construct)(PyObject *method, Py_ssize_t count, PyObject *const *given)
{
    return construct((PyTypeObject *)PyMethod_GET_SELF(method), count, (const Value *)given);
}

/* A cursor, as an iterator that Python can advance and that its collector can look into */

typedef struct {
    PyObject_HEAD
    Cursor *cursor; /* NULL once it has failed */
} Results;

INLINE PyObject *object_for(Value x) { return is_object(x) ? object_of(x) : box_immediate(x); }

static int clear_results(PyObject *self)
{
    Py_CLEAR(((Results *)self)->cursor);
    return 0;
}

static PyObject *next_in_results(PyObject *self)
{
    Cursor *cursor = ((Results *)self)->cursor;
    Value result = cursor ? cursor->next(NULL, cursor) : FAILED;
    if (result == FAILED)
        clear_results(self);
    return is_signal(result) ? NULL : object_for(result);
}

static int traverse_results(PyObject *self, visitproc visit, void *arg)
{
    Cursor *cursor = ((Results *)self)->cursor;
    return cursor ? each_in(cursor->held, Py_ARRAY_LENGTH(cursor->held), visit, arg) : 0;
}

static void free_results(PyObject *self)
{
    PyObject_GC_UnTrack(self);
    clear_results(self);
    PyObject_GC_Del(self);
}

static PyTypeObject ResultsType = {
    PyVarObject_HEAD_INIT(NULL, 0).tp_name = "results",
    .tp_basicsize = sizeof(Results),
    .tp_flags = Py_TPFLAGS_HAVE_GC | Py_TPFLAGS_DISALLOW_INSTANTIATION,
    .tp_dealloc = free_results,
    .tp_traverse = traverse_results,
    .tp_clear = clear_results,
    .tp_iter = PyObject_SelfIter,
    .tp_iternext = next_in_results,
};

static Value results_of(Value cursor)
{
    if (is_signal(cursor))
        return cursor;
    Results *results = PyObject_GC_New(Results, &ResultsType);
    if (results == NULL) {
        release(cursor);
        return RAISED;
    }
    results->cursor = (Cursor *)cursor;
    PyObject_GC_Track(results);
    return (Value)results;
}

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
