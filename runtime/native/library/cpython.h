/* Everything in the library that rests on the layout of CPython's own objects. */

#include <frameobject.h>
#include <structmember.h>

/* Integers. A *compact* one has at most one digit. */

#if PY_VERSION_HEX >= 0x030C0000

INLINE bool is_compact(PyObject *n) { return PyUnstable_Long_IsCompact((PyLongObject *)n); }

INLINE intptr_t compact_value(PyObject *n)
{
    return PyUnstable_Long_CompactValue((PyLongObject *)n);
}

INLINE digit *digits_of(PyObject *n) { return ((PyLongObject *)n)->long_value.ob_digit; }
INLINE Py_ssize_t digit_count(PyObject *n) { return ((PyLongObject *)n)->long_value.lv_tag >> 3; }
INLINE bool is_negative(PyObject *n) { return (((PyLongObject *)n)->long_value.lv_tag & 3) == 2; }

INLINE void set_digit_count(PyObject *n, Py_ssize_t count, bool negative)
{
    ((PyLongObject *)n)->long_value.lv_tag = count << 3 | (negative ? 2 : 0);
}

#else

INLINE digit *digits_of(PyObject *n) { return ((PyLongObject *)n)->ob_digit; }
INLINE Py_ssize_t digit_count(PyObject *n) { return Py_ABS(Py_SIZE(n)); }
INLINE bool is_negative(PyObject *n) { return Py_SIZE(n) < 0; }
INLINE bool is_compact(PyObject *n) { return (size_t)(Py_SIZE(n) + 1) < 3; }
INLINE intptr_t compact_value(PyObject *n) { return Py_SIZE(n) * (intptr_t)digits_of(n)[0]; }

INLINE void set_digit_count(PyObject *n, Py_ssize_t count, bool negative)
{
    Py_SET_SIZE(n, negative ? -count : count);
}

#endif

_Static_assert(PyLong_SHIFT == 30, "two digits must make a small integer");

/* An integer whose digits are to be filled, or NULL. */
INLINE PyObject *draft_integer(Py_ssize_t count) { return (PyObject *)_PyLong_New(count); }

/* Changes an integer that nothing else refers to. The value must be compact, and not zero. */
INLINE void set_compact_value(PyObject *n, intptr_t value)
{
    set_digit_count(n, 1, value < 0);
    digits_of(n)[0] = (digit)(value < 0 ? -value : value);
}

/* Strings. Each has a byte for each character. All are compact and end with a zero byte, but for
 * the long ones of values/c_parts.h. */

typedef unsigned char byte;

#define CHEAP_TO_COPY (1 << 14) /* as in values/substrings.py */

INLINE PyASCIIObject *header_of(Value s) { return (PyASCIIObject *)s; }
INLINE Py_ssize_t length_of(Value s) { return header_of(s)->length; }
INLINE bool is_ascii(Value s) { return header_of(s)->state.ascii; }

INLINE byte *bytes_of(Value s)
{
    if (unlikely(!header_of(s)->state.compact))
        return ((PyUnicodeObject *)s)->data.any;
    return (byte *)s + (is_ascii(s) ? sizeof(PyASCIIObject) : sizeof(PyCompactUnicodeObject));
}

/* Whether a dead string owns nothing but its own memory, so that it can be filled again. */
INLINE bool is_plain_string(Value s)
{
    PyASCIIObject *header = header_of(s);
#if PY_VERSION_HEX < 0x030C0000
    if (header->wstr != NULL)
        return false;
#endif
    return header->state.ascii && header->state.compact && !header->state.interned;
}

/* Collection. Since 3.12 it waits until Python code next runs. In 3.11 any allocation of a
 * container may start one, and so run finalisers, which these put off in the same way. */

#if PY_VERSION_HEX >= 0x030C0000
INLINE int defer_collection(void) { return 0; }
#else
INLINE int defer_collection(void) { return PyGC_Disable(); }
#endif

INLINE void allow_collection(int was_enabled)
{
    if (was_enabled)
        PyGC_Enable();
}

/* An attribute in `__slots__`, given its offset. */
#define SLOT(object, offset) (*(PyObject **)((char *)(object) + (offset)))
