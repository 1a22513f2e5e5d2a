/* The twins of substrings.py: strings that share the characters of another.
 *
 * CPython has a form of string whose characters lie outside the object, and uses it for subclasses
 * of `str`. A part is a plain `str` of that form, which points into its base. So it may go wherever
 * a string may.
 *
 * CPython must never free those characters, or resize them. So `parts` keeps a reference to each
 * one, and empties it before letting it go. Making a part checks a few older ones for that.
 *
 * No zero byte follows a part that stops short of its base's end. CPython goes by the length, except
 * where it needs a C string. For that it takes the string's UTF-8, which such a part does not
 * supply, so CPython makes a copy. Only a build with assertions would object.
 */

#if defined(Py_DEBUG) || !defined(NDEBUG)
#define MAY_STOP_SHORT false
#else
#define MAY_STOP_SHORT true
#endif

#define CHEAP_TO_COPY (1 << 14)
#define MOST_WASTE 4
#define CHECKED_EACH_TIME 3

typedef struct {
    PyUnicodeObject string;
    PyObject *base;
    const Py_UCS1 *wide[2]; /* characters that are not ASCII. One is its own, if it has any */
} Part;

static struct {
    Part **all;
    Py_ssize_t count, room, next_to_check;
} parts;

/* Python 3.11 can still make plain strings of this form itself, so there ours bear a mark. */
#if PY_VERSION_HEX < 0x030C0000
#define MARK(header) ((header)->state.ready = 1, ((PyCompactUnicodeObject *)(header))->wstr_length = -1)
#define IS_MARKED(header) (((PyCompactUnicodeObject *)(header))->wstr_length == -1)
#else
#define MARK(header) ((void)0)
#define IS_MARKED(header) true
#endif

static inline Part *as_part(PyObject *string)
{
    bool is_ours = PyUnicode_CheckExact(string) && !PyUnicode_IS_COMPACT(string) && IS_MARKED(string);
    return is_ours ? (Part *)string : NULL;
}

static void release(Part *unused)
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
    for (int turn = 0; turn < CHECKED_EACH_TIME && parts.count; turn++) {
        if (parts.next_to_check >= parts.count)
            parts.next_to_check = 0;
        Part *checked = parts.all[parts.next_to_check];
        if (Py_REFCNT(checked) > 1) {
            parts.next_to_check++;
        } else {
            parts.all[parts.next_to_check] = parts.all[--parts.count];
            release(checked);
        }
    }
}

static bool make_room_for_part(void)
{
    if (parts.count < parts.room)
        return true;
    Py_ssize_t room = 2 * parts.room + 8;
    Part **larger = PyMem_RawRealloc(parts.all, room * sizeof *larger);
    if (larger) {
        parts.all = larger;
        parts.room = room;
    }
    return larger;
}

static inline bool are_ascii(const Py_UCS1 *eight)
{
    uint64_t word;
    memcpy(&word, eight, sizeof word);
    return !(word & 0x8080808080808080u);
}

/* Finds the outermost characters that are not ASCII. They serve the parts of this part too, until
 * both have been cut off, so cutting a string down from either end searches it only once. */
static void find_wide(Text text, const Py_UCS1 *wide[2])
{
    const Py_UCS1 *first = text.characters, *end = first + text.length;
    while (end - first >= 8 && are_ascii(first))
        first += 8;
    while (first < end && *first < 128)
        first++;
    while (end - first >= 8 && are_ascii(end - 8))
        end -= 8;
    while (first < end && end[-1] < 128)
        end--;
    wide[0] = first < end ? first : NULL;
    wide[1] = first < end ? end - 1 : NULL;
}

static inline bool lies_in(Text text, const Py_UCS1 *character)
{
    return character >= text.characters && character < text.characters + text.length;
}

static PyObject *new_part(PyObject *whole, PyObject *base, Text text, bool is_terminated)
{
    Part *made = make_room_for_part() ? PyObject_Malloc(sizeof *made) : NULL, *longer = as_part(whole);
    if (!made)
        return PyErr_NoMemory();
    *made = (Part){.base = Py_NewRef(base)};
    if (longer && (lies_in(text, longer->wide[0]) || lies_in(text, longer->wide[1])))
        memcpy(made->wide, longer->wide, sizeof made->wide);
    else if (!PyUnicode_IS_ASCII(whole))
        find_wide(text, made->wide);
    PyASCIIObject *header = (PyASCIIObject *)PyObject_Init((PyObject *)made, &PyUnicode_Type);
    header->length = text.length;
    header->hash = -1;
    header->state.kind = PyUnicode_1BYTE_KIND;
    header->state.ascii = made->wide[0] == NULL;
    MARK(header);
    made->string.data.any = (void *)text.characters;
    if (header->state.ascii && is_terminated) {
        made->string._base.utf8 = made->string.data.any;
        made->string._base.utf8_length = text.length;
    }
    parts.all[parts.count++] = (Part *)Py_NewRef(made);
    return (PyObject *)made;
}

/* With no `stop_index`, it goes to the end. */
static PyObject *part_between(PyObject *whole, PyObject *start_index, PyObject *stop_index)
{
    Text text;
    Py_ssize_t start, stop;
    if (!read_text(whole, &text) || !read_size(start_index, 0, stop = text.length, &start)
        || (stop_index && !read_size(stop_index, start, text.length, &stop)))
        return NULL;
    release_some();
    Text part = {text.characters + start, stop - start};
    PyObject *base = as_part(whole) ? as_part(whole)->base : whole;
    bool is_terminated = part.characters[part.length] == 0;
    if (part.length == text.length || part.length <= CHEAP_TO_COPY || !PyUnicode_CheckExact(base)
        || part.length < PyUnicode_GET_LENGTH(base) / MOST_WASTE || !(is_terminated || MAY_STOP_SHORT))
        return PyUnicode_Substring(whole, start, stop);
    return new_part(whole, base, part, is_terminated);
}

TWIN(shared_part) { return has_arguments(count, 3) ? part_between(args[0], args[1], args[2]) : NULL; }
TWIN(suffix) { return has_arguments(count, 2) ? part_between(args[0], args[1], NULL) : NULL; }
