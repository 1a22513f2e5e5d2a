/* The twin of `suffix` in substrings.py: a string that shares the last characters of another.
 *
 * CPython has a form of string whose characters lie outside the object, and uses it for subclasses
 * of `str`. A suffix is a plain `str` of that form, which points into its base and ends with the
 * base's own zero byte. So it may go wherever a string may.
 *
 * CPython must never free those characters, or resize them. So `suffixes` keeps a reference to each
 * one, and empties it before letting it go. Making a suffix checks a few older ones for that.
 */

#define CHEAP_TO_COPY (1 << 14)
#define MOST_WASTE 4
#define CHECKED_EACH_TIME 3

typedef struct {
    PyUnicodeObject string;
    PyObject *base;
    Py_ssize_t ascii_tail; /* how many characters at its end are ASCII */
} Suffix;

static struct {
    Suffix **all;
    Py_ssize_t count, room, next_to_check;
} suffixes;

/* Python 3.11 can still make plain strings of this form itself, so there ours bear a mark. */
#if PY_VERSION_HEX < 0x030C0000
#define MARK(header) ((header)->state.ready = 1, ((PyCompactUnicodeObject *)(header))->wstr_length = -1)
#define IS_MARKED(header) (((PyCompactUnicodeObject *)(header))->wstr_length == -1)
#else
#define MARK(header) ((void)0)
#define IS_MARKED(header) true
#endif

static inline Suffix *as_suffix(PyObject *string)
{
    bool is_ours = PyUnicode_CheckExact(string) && !PyUnicode_IS_COMPACT(string) && IS_MARKED(string);
    return is_ours ? (Suffix *)string : NULL;
}

static void release(Suffix *unused)
{
    PyObject *base = unused->base;
    if (unused->string._base.utf8 == unused->string.data.any)
        unused->string._base.utf8 = NULL;
    unused->string.data.any = NULL;
    Py_DECREF(unused);
    Py_DECREF(base);
}

static void release_some(void)
{
    for (int turn = 0; turn < CHECKED_EACH_TIME && suffixes.count; turn++) {
        if (suffixes.next_to_check >= suffixes.count)
            suffixes.next_to_check = 0;
        Suffix *checked = suffixes.all[suffixes.next_to_check];
        if (Py_REFCNT(checked) > 1) {
            suffixes.next_to_check++;
        } else {
            suffixes.all[suffixes.next_to_check] = suffixes.all[--suffixes.count];
            release(checked);
        }
    }
}

static bool make_room_for_suffix(void)
{
    if (suffixes.count < suffixes.room)
        return true;
    Py_ssize_t room = 2 * suffixes.room + 8;
    Suffix **larger = PyMem_RawRealloc(suffixes.all, room * sizeof *larger);
    if (larger) {
        suffixes.all = larger;
        suffixes.room = room;
    }
    return larger;
}

static Py_ssize_t count_ascii_tail(Text text)
{
    Py_ssize_t end = text.length;
    for (uint64_t eight; end >= 8; end -= 8) {
        memcpy(&eight, text.characters + end - 8, 8);
        if (eight & 0x8080808080808080u)
            break;
    }
    while (end && text.characters[end - 1] < 128)
        end--;
    return text.length - end;
}

static PyObject *new_suffix(PyObject *base, Text text, Py_ssize_t ascii_tail)
{
    Suffix *made = make_room_for_suffix() ? PyObject_Malloc(sizeof *made) : NULL;
    if (!made)
        return PyErr_NoMemory();
    *made = (Suffix){.base = Py_NewRef(base), .ascii_tail = ascii_tail};
    PyASCIIObject *header = (PyASCIIObject *)PyObject_Init((PyObject *)made, &PyUnicode_Type);
    header->length = text.length;
    header->hash = -1;
    header->state.kind = PyUnicode_1BYTE_KIND;
    header->state.ascii = ascii_tail >= text.length;
    MARK(header);
    made->string.data.any = (void *)text.characters;
    if (header->state.ascii) {
        made->string._base.utf8 = made->string.data.any;
        made->string._base.utf8_length = text.length;
    }
    suffixes.all[suffixes.count++] = (Suffix *)Py_NewRef(made);
    return (PyObject *)made;
}

TWIN(suffix)
{
    Text whole;
    Py_ssize_t start;
    if (!has_arguments(count, 2) || !read_text(args[0], &whole)
        || !read_size(args[1], 0, whole.length, &start))
        return NULL;
    release_some();
    Text rest = {whole.characters + start, whole.length - start};
    Suffix *longer = as_suffix(args[0]);
    PyObject *base = longer ? longer->base : args[0];
    if (!start || rest.length <= CHEAP_TO_COPY || !PyUnicode_CheckExact(base)
        || rest.length < PyUnicode_GET_LENGTH(base) / MOST_WASTE)
        return PyUnicode_Substring(args[0], start, whole.length);
    Py_ssize_t ascii_tail = PyUnicode_IS_ASCII(args[0]) ? rest.length
                          : longer                      ? longer->ascii_tail
                                                        : count_ascii_tail(rest);
    return new_suffix(base, rest, ascii_tail);
}
