/* The operations on values: the part of the library that bytecode uses too, through
 * runtime/values/c_versions.c. It knows nothing of frames, streams or the kernel.
 *
 * Rules for a C version:
 * - It borrows its operands, and gives a new reference or a signal.
 * - It handles the common cases. For anything else, every error of the program included, it gives
 *   SLOW before it has changed anything. So each message and traceback has one source, in Python.
 *   A version may give what `refuse` does instead, which spares Python an error that nobody sees.
 * - Unless it takes the caller's frame, it runs no code of the program's and never waits.
 * - Releasing a value may run a finaliser, so that comes last.
 * - In real time it leaves to Python whatever `is_long`, which Python does in pieces. */

#include "program.h"

#include <math.h>

#include "cpython.h"

#pragma GCC visibility push(hidden)

/* binding.c: finding the runtime's objects. After one has failed, the others do nothing. */

static PyObject *retain(PyObject *object);
static PyObject *imported(const char *module, const char *name);
static PyTypeObject *imported_type(const char *module, const char *name);
static intptr_t imported_integer(const char *module, const char *name);
static PyObject *attribute(void *owner, const char *name);
static Py_ssize_t slot_offset(PyTypeObject *type, const char *name);
static void share_attribute(PyObject *owner, const char *name, Value *place);

static Py_ssize_t longest_piece, longest_text;

INLINE bool is_long(Py_ssize_t count) { return count > longest_piece; }
INLINE bool is_long_text(Py_ssize_t length) { return length > longest_text; }

/* Accounts for work on this many bytes. */
INLINE void burn(Py_ssize_t bytes) { fuel -= bytes >> 6; }

/* Types */

static PyTypeObject *List, *Table, *Set, *Record, *Cset, *Procedure, *Variable, *Substring;
static PyTypeObject CursorType;

INLINE bool has_type(Value x, PyTypeObject *type)
{
    return is_object(x) && Py_IS_TYPE(object_of(x), type);
}

INLINE bool is_instance(Value x, PyTypeObject *type)
{
    return is_object(x) && PyType_IsSubtype(Py_TYPE(object_of(x)), type);
}

INLINE bool is_string(Value x) { return has_type(x, &PyUnicode_Type); }
INLINE bool is_large(Value x) { return has_type(x, &PyLong_Type); }

/* A record that the collector is watching is of a subclass, and so is left to Python. */
INLINE bool is_record(Value x) { return is_object(x) && Py_TYPE(object_of(x))->tp_base == Record; }

/* boxing.c: between values and Python's objects */

static PyObject *box_immediate(Value x);
static Value lent_long(PyObject *n);
static Value load_long(PyObject *n);
static Value adopt(PyObject *object);
static Value integer_value(intptr_t n);
static bool store(PyObject **place, Value x);
static PyObject *new_object(PyTypeObject *type);
static void destroy(PyObject *object);

/* A new reference, or NULL. */
INLINE PyObject *box(Value x) { return is_object(x) ? Py_NewRef(object_of(x)) : box_immediate(x); }

/* The value of a borrowed object. */
INLINE Value load(PyObject *object)
{
    if (Py_IS_TYPE(object, &PyLong_Type))
        return likely(is_compact(object)) ? INT(compact_value(object)) : load_long(object);
    return object == Py_None ? NIL : (Value)Py_NewRef(object);
}

/* The same, but the value is borrowed too. */
INLINE Value lent(PyObject *object)
{
    if (Py_IS_TYPE(object, &PyLong_Type))
        return likely(is_compact(object)) ? INT(compact_value(object)) : lent_long(object);
    return object == Py_None ? NIL : (Value)object;
}

/* The value of a new object that is neither an integer nor None, or RAISED for NULL. */
INLINE Value owned(void *object) { return object ? (Value)object : RAISED; }

/* The value of an integer that is known to be small. */
INLINE intptr_t count_in(PyObject *n)
{
    return likely(is_compact(n)) ? compact_value(n) : PyLong_AsSsize_t(n);
}

/* Py_DECREF, except that a dead object may be kept to be used again. */
INLINE void let_go(PyObject *object)
{
    if (Py_REFCNT(object) == 1)
        destroy(object);
    else
        Py_SET_REFCNT(object, Py_REFCNT(object) - 1);
}

/* Reals. Adding REAL_BIAS makes the exponent of any magnitude from 1e-77 to 1e77 begin with the
 * bits 10, and a rotation moves those to where the tag is. */

#define REAL_BIAS ((uint64_t)1 << 60)

static Value boxed_real(double real);

/* SLOW if it is not finite. */
INLINE Value real_value(double real)
{
    uint64_t bits;
    memcpy(&bits, &real, sizeof bits);
    bits += REAL_BIAS;
    bits = bits << 3 | bits >> 61;
    return likely((bits & 3) == 2) ? (Value)bits : boxed_real(real);
}

INLINE bool get_real(Value x, double *real)
{
    if ((x & 3) == 2) {
        uint64_t bits = ((uint64_t)x >> 3 | (uint64_t)x << 61) - REAL_BIAS;
        memcpy(real, &bits, sizeof bits);
        return true;
    }
    if (!has_type(x, &PyFloat_Type))
        return false;
    *real = PyFloat_AS_DOUBLE(object_of(x));
    return true;
}

INLINE bool is_real(Value x) { return (x & 3) == 2 || has_type(x, &PyFloat_Type); }

/* errors.c */

static Value refuse(int number, Value offender);
static Value refuse_unless_text(int number, Value x);
static Value refuse_unless_number(int number, Value x);
static Value refuse_unless_list(Value x);

/* large_integers.c */

static Value large_sum(Value x, Value y, bool subtracts);
static Value large_product(Value x, Value y);
static Value large_division(Value x, Value y, bool gives_remainder);

/* numerals.c */

enum { LONGEST_NUMERAL = 640 }; /* Python may refuse to convert a longer one */

static Value parse_number(Value s);

/* conversions.c: each of the `get_` functions is false for what it leaves to Python. */

/* The characters of a value, which are borrowed from it or lie in `digits`. */
typedef struct {
    const byte *bytes;
    Py_ssize_t length;
    bool is_ascii;
    byte digits[31];
} Text;

static Value number_of(Value x);
static bool convert_to_word(Value x, intptr_t *word);
static bool convert_to_text(Value x, Text *text);
static bool get_number_as_real(Value x, double *real);
static Value string_of(Value x);
static Value required_string(Value x);
static Value type_of(Value x);
static Py_ssize_t procedure_name_offset;
static PyTypeObject *Device;

INLINE bool get_word(Value x, intptr_t *word)
{
    *word = small_of(x);
    return likely(is_small(x)) || convert_to_word(x, word);
}

INLINE bool get_word_or(Value x, intptr_t otherwise, intptr_t *word)
{
    *word = otherwise;
    return x == NIL || get_word(x, word);
}

INLINE void view_string(Value s, Text *text)
{
    text->bytes = bytes_of(s);
    text->length = length_of(s);
    text->is_ascii = is_ascii(s);
}

INLINE void view_literal(const char *literal, Text *text)
{
    text->bytes = (const byte *)literal;
    text->length = strlen(literal);
    text->is_ascii = true;
}

INLINE bool get_text(Value x, Text *text)
{
    if (unlikely(!is_string(x)))
        return convert_to_text(x, text);
    view_string(x, text);
    return true;
}

/* sharing.c */

static Value shared_part(Value s, Py_ssize_t start, Py_ssize_t length);
static Py_ssize_t length_of_part(Value part);
static void view_part(Value part, Text *text);

/* Of a string or a Substring. */
INLINE Py_ssize_t subject_length(Value s)
{
    return likely(Py_IS_TYPE(object_of(s), &PyUnicode_Type)) ? length_of(s) : length_of_part(s);
}

/* The positive form of a position among `length` items, or 0 if it is out of range. */
INLINE Py_ssize_t position_among(intptr_t position, Py_ssize_t length)
{
    if (position > 0)
        return position <= length + 1 ? position : 0;
    return position >= -length ? length + position + 1 : 0;
}

/* The same for the index of an item. */
INLINE Py_ssize_t index_among(intptr_t index, Py_ssize_t length)
{
    Py_ssize_t position = position_among(index, length);
    return position <= length ? position : 0;
}

/* text.c: making strings */

static PyObject *characters[256];

static Value new_string(Py_ssize_t length, bool all_ascii);
static Value finished_string(Value draft);
static Value string_from(const byte *bytes, Py_ssize_t length, bool surely_ascii);
static Value substring(Value s, Py_ssize_t start, Py_ssize_t length);
static Value spliced(Value s, Py_ssize_t start, Py_ssize_t length, Value part);
INLINE byte *copy_bytes(byte *to, const byte *from, Py_ssize_t count);
INLINE bool are_same_bytes(const byte *a, const byte *b, Py_ssize_t length);
INLINE bool are_same_string(Value x, Value y);
static int order_of_texts(const Text *a, const Text *b);
static Value joined(int count, const Value *values, const char *opening, const char *ending);
static bool recycle_string(Value s);

INLINE Value character(byte code) { return (Value)Py_NewRef(characters[code]); }

/* csets.c */

INLINE const byte *members_of(Value x);
static Value spelling_of(Value cset);
static Value cset_of(Value x);
static bool are_same_cset(Value x, Value y);

/* lists.c */

/* A list's elements are `items[1]` to `items[size]`. Any change to the list spoils this. */
typedef struct {
    PyObject **items;
    Py_ssize_t size;
} Elements;

static Py_ssize_t items_offset, shift_offset;

/* Beyond the first size, changing the front is cheaper with an offset than by moving the rest.
 * Below the second, a list gives up its offset again. */
static Py_ssize_t most_to_move = 96, fewest_with_offset = 8;

static bool get_offset_elements(PyObject *items, Elements *elements);
static Value new_list(Py_ssize_t size, Elements *elements);
static Value list_of_objects(PyObject *const *objects, Py_ssize_t count);
static bool recycle_list(PyObject *list);

INLINE bool get_elements(Value x, Elements *elements)
{
    if (!has_type(x, List))
        return false;
    PyObject *items = SLOT(x, items_offset);
    if (unlikely(!PyList_CheckExact(items)))
        return get_offset_elements(items, elements);
    elements->items = ((PyListObject *)items)->ob_item;
    elements->size = Py_SIZE(items) - 1;
    return true;
}

INLINE intptr_t shift_of(Value list) { return count_in(SLOT(list, shift_offset)); }

/* records.c */

enum { MOST_SPARE_RECORDS = 256 };

/* What is known of a type of record. */
typedef struct Shape {
    PyTypeObject *type;
    struct Shape *next; /* in its bucket */
    PyObject *name, *serials, *slot_names;
    PyObject *spares[MOST_SPARE_RECORDS];
    int spare_count;
    Py_ssize_t count;
    Py_ssize_t offsets[]; /* in the order of declaration */
} Shape;

static Shape *shape_of(PyTypeObject *type);
static Value construct(PyTypeObject *type, int count, const Value *values);
static Value copy_record(Value record);
static Py_ssize_t record_serial_offset;
static bool recycle_record(PyObject *record);

/* tables.c */

static Py_ssize_t keyed_serial_offset;

static PyObject *entries_of(Value x);
static PyObject *shards_of(Value x);
static Value value_of_key(PyObject *key);
static Value look_up(Value table, Value key);
static Value enter_key(Value keyed, Value key, Value value);
static Value copy_keyed(Value keyed);
static Value first_entry(Value keyed, bool gives_value);
static Value entries_cursor(Value keyed, bool gives_values);
static Value combine_sets(Value x, Value y, char symbol);
static PyObject *sample_of(Value keyed);
static PyObject *draw_key(Value keyed, Py_ssize_t index);

/* cursors.c: the iterators of `!x` and of the built-in functions that generate */

typedef struct Cursor {
    PyObject_HEAD
    Value (*next)(Frame *caller, struct Cursor *);
    Value held[4];
    intptr_t index, limit, state;
} Cursor;

typedef Value (*Step)(Frame *caller, Cursor *);

static Value new_cursor(Step next, Value subject, intptr_t index, intptr_t limit);

/* random.c */

static Value random_seed;

/* variables.c */

INLINE bool is_variable(Value x);

/* Native code and bytecode each define these in their own way. */

static Value current_subject(void); /* borrowed */
static Value current_position(void);
static Value lines_cursor(Value x);
static Value get_named(Value variable); /* a global, a static or a keyword */
static Value set_named(Value variable, Value x);

/* Each file that needs objects of the runtime has a function that finds them. */

#define EACH_SHARED_BINDER(apply)                                                                 \
    apply(boxing) apply(text) apply(conversions) apply(csets) apply(lists) apply(records)         \
        apply(tables) apply(elements) apply(random) apply(variables) apply(sharing) apply(errors) \
            apply(image) apply(sorting)

#define DECLARE_BINDER(name) static void bind_##name(void);
#define CALL_BINDER(name)  \
    if (!PyErr_Occurred()) \
        bind_##name();

EACH_SHARED_BINDER(DECLARE_BINDER)

#pragma GCC visibility pop
