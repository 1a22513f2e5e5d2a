/* Shortcuts, which programs use in their loops in place of some C versions.
 *
 * Each handles the commonest operands, and calls the version for any others. It saves a few
 * nanoseconds, and costs a millisecond to build. See conicon/compiler/native/inlining.py. */

#pragma GCC visibility push(hidden)

#define SHORTCUT(module, function) quick_##module##_##function
#define QUICK(call) quick_##call

/* These are in shortcuts.c. */

extern struct KnownLayout {
    PyTypeObject *list;
    Py_ssize_t items_offset;
} known_layout;

Value load_outlined(PyObject *object);
Value append_outlined(PyListObject *items, Value x);
Value extend_spare_list(Value *spare, Value y);

INLINE bool is_exactly(Value x, PyTypeObject *type)
{
    return is_object(x) && Py_IS_TYPE(object_of(x), type);
}

INLINE Value load_quickly(PyObject *object)
{
    if (likely(Py_IS_TYPE(object, &PyLong_Type) && is_compact(object)))
        return INT(compact_value(object)) | 1;
    return load_outlined(object);
}

/* Lists */

Value elements_subscript(Value x, Value i, bool wanted);
Value structures_put(Value list, int count, const Value *rest, bool wanted);
Value sequences_concatenate_lists(Value x, Value y);

/* The items of a list in its ordinary form, or NULL. */
INLINE PyListObject *ordinary_items(Value x)
{
    if (!is_exactly(x, known_layout.list))
        return NULL;
    PyObject *items = SLOT(x, known_layout.items_offset);
    return likely(PyList_CheckExact(items)) ? (PyListObject *)items : NULL;
}

INLINE Value SHORTCUT(elements, subscript)(Value x, Value i, bool wanted)
{
    PyListObject *items = is_small(i) ? ordinary_items(x) : NULL;
    if (items == NULL || (size_t)small_of(i) - 1 >= (size_t)Py_SIZE(items) - 1)
        return elements_subscript(x, i, wanted);
    return wanted ? load_quickly(items->ob_item[small_of(i)]) : NIL;
}

INLINE Value SHORTCUT(structures, put)(Value list, int count, const Value *rest, bool wanted)
{
    PyListObject *items = count == 1 && !wanted ? ordinary_items(list) : NULL;
    return items ? append_outlined(items, rest[0]) : structures_put(list, count, rest, wanted);
}

/* So a loop of `L |||:= M` takes linear time. */
INLINE Value SHORTCUT(sequences, concatenate_lists)(Value *spare, Value x, Value y)
{
    return spare ? extend_spare_list(spare, y) : sequences_concatenate_lists(x, y);
}

INLINE Small SHORTCUT(walks, on_course)(Value x, Value storage, Value origin) { return NIL; }

/* Strings, whose first characters mostly decide a comparison. An empty one ends in a null. */

INLINE bool is_ordinary_string(Value x)
{
    return is_exactly(x, &PyUnicode_Type) && is_ascii(x) && header_of(x)->state.compact;
}

INLINE byte first_of(Value s) { return *(byte *)(header_of(s) + 1); }

#define COMPARE_STRINGS(version, symbol)                                                \
    Value version(Value, Value, bool);                                                  \
    if (!is_ordinary_string(x) || !is_ordinary_string(y) || first_of(x) == first_of(y)) \
        return version(x, y, wanted);                                                   \
    return !(first_of(x) symbol first_of(y)) ? FAILED : wanted ? keep(y) : NIL

INLINE Value SHORTCUT(sequences, same)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_same, ==);
}

INLINE Value SHORTCUT(sequences, different)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_different, !=);
}

INLINE Value SHORTCUT(sequences, before)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_before, <);
}

INLINE Value SHORTCUT(sequences, before_or_same)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_before_or_same, <);
}

INLINE Value SHORTCUT(sequences, after)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_after, >);
}

INLINE Value SHORTCUT(sequences, after_or_same)(Value x, Value y, bool wanted)
{
    COMPARE_STRINGS(sequences_after_or_same, >);
}

Value sequences_size(Value x);

INLINE Small SHORTCUT(sequences, size)(Value x)
{
    return is_exactly(x, &PyUnicode_Type) ? INT(length_of(x)) | 1 : sequences_size(x);
}

/* Division. The C compiler multiplies in place of dividing by a constant. */

Value arithmetic_divide(Value x, Value y);
Value arithmetic_remainder(Value x, Value y);

INLINE bool divides_quickly(Value x, Value y)
{
    return __builtin_constant_p(y) && y > INT(0) && are_small(x, y);
}

INLINE Value SHORTCUT(arithmetic, divide)(Value x, Value y)
{
    return divides_quickly(x, y) ? INT(small_of(x) / small_of(y)) | 1 : arithmetic_divide(x, y);
}

INLINE Value SHORTCUT(arithmetic, remainder)(Value x, Value y)
{
    return divides_quickly(x, y) ? INT(small_of(x) % small_of(y)) | 1 : arithmetic_remainder(x, y);
}

#pragma GCC visibility pop
