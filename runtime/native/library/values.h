/* Values in C, and their reference counts.
 *
 * A value is one word. Its lowest bits say what it is:
 *
 *      ...1   an integer of 63 bits. An integer that fits is never held in any other way.
 *      ..10   a real of ordinary magnitude. Any real may also be held as a Python float.
 *      0100   &null
 *      1100   a signal, which an operation gives in place of a result
 *      .000   a Python object, the same that the bytecode back end uses
 *
 * All but the last are *immediate*, and have no reference count. */

typedef intptr_t Value;
typedef Value Small; /* known to be immediate */

#define INLINE static inline __attribute__((always_inline))
#define NOINLINE __attribute__((noinline))
#define likely(test) __builtin_expect(!!(test), 1)
#define unlikely(test) __builtin_expect(!!(test), 0)

#define INT(n) ((Value)(n) * 2 + 1)
#define NIL ((Value)4)

#define FAILED ((Value)12)
#define SLOW ((Value)28)    /* nothing has been changed, and Python is to do the operation */
#define RAISED ((Value)44)  /* a Python exception is set */
#define RESCUED ((Value)60) /* &error has turned an error into failure */

/* Defines the C version of a Python function: see conicon/compiler/native/versions.py. */
#define VERSION(module, function) module##_##function

INLINE bool is_small(Value x) { return x & 1; }
INLINE bool are_small(Value x, Value y) { return x & y & 1; }
INLINE bool is_object(Value x) { return (x & 7) == 0; }
INLINE bool is_signal(Value x) { return (x & 15) == 12; }
INLINE intptr_t small_of(Value x) { return x >> 1; }
INLINE PyObject *object_of(Value x) { return (PyObject *)x; }

void release_object(Value x);
void drop_object(Value *slot);

/* A new reference to a borrowed value. */
INLINE Value keep(Value x)
{
    if (is_object(x))
        Py_INCREF(object_of(x));
    return x;
}

INLINE void release(Value x)
{
    if (is_object(x))
        release_object(x);
}

/* Releases what a slot holds, and leaves it immediate. */
INLINE void drop(Value *slot)
{
    if (is_object(*slot))
        drop_object(slot);
}

/* Moves the reference out of a slot. */
INLINE Value take(Value *slot)
{
    Value x = *slot;
    *slot = NIL;
    return x;
}

/* Replaces what a slot holds with a reference that the caller gives up. */
INLINE void assign(Value *slot, Value x)
{
    Value old = *slot;
    *slot = x;
    release(old);
}

/* The same, for code that is to be quick to build. */
Value keep_outlined(Value x);
void release_outlined(Value x);
void drop_outlined(Value *slot);
void assign_outlined(Value *slot, Value x);
