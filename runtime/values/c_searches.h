/* The twins of csets.py. Positions count from 1, as Icon's do. */

#define GAP 1
#define RUN 16
#define LONGEST_RUN (255 - RUN)
#define WORTH_A_MASK 32 /* characters that are left to search */

/* A byte for each character, 1 for a member and 0 otherwise. The cset keeps them alive. */
static inline bool read_flags(PyObject *cset, const char **flags)
{
    PyObject *table = PyObject_GetAttr(cset, names.known_flags);
    if (table && PyBytes_Check(table) && !PyBytes_GET_SIZE(table))
        Py_SETREF(table, PyObject_GetAttr(cset, names.flags));
    if (!table)
        return false;
    bool is_kept = PyBytes_Check(table) && PyBytes_GET_SIZE(table) == 256 && Py_REFCNT(table) > 1;
    if (is_kept)
        *flags = PyBytes_AS_STRING(table);
    else
        PyErr_SetString(PyExc_TypeError, "expected a cset");
    Py_DECREF(table);
    return is_kept;
}

/* Two positions in a text. Nothing lies between them unless the first is the lower. */
typedef struct {
    Text text;
    Py_ssize_t start, stop;
} Extent;

/* With no `stop`, it goes to the end of the text. */
static inline bool read_extent(PyObject *string, PyObject *start, PyObject *stop, Extent *extent)
{
    if (!read_text(string, &extent->text) || !read_size(start, 1, PY_SSIZE_T_MAX, &extent->start))
        return false;
    extent->stop = extent->text.length + 1;
    return !stop || read_size(stop, 1, extent->stop, &extent->stop);
}

/* The position of the first member (1) or non-member (0), or the end of the extent. */
static inline Py_ssize_t search(const char *flags, Extent extent, char member)
{
    for (Py_ssize_t at = extent.start; at < extent.stop; at++)
        if (flags[extent.text.characters[at - 1]] == member)
            return at;
    return extent.stop;
}

static void fill_mask(const char *flags, Text text, char *mask, char *reach)
{
    int following = 0, length = LONGEST_RUN; /* no member ends the last gap */
    mask[text.length + 1] = reach[text.length + 1] = 0;
    for (Py_ssize_t at = text.length; at >= 0; at--) {
        int flag = at ? flags[text.characters[at - 1]] : 0;
        /* This is arithmetic, since a processor could not predict branches on a text. */
        length = (length + (length < LONGEST_RUN) - 1) * (flag == following) + 1;
        int is_told = length < RUN - GAP + flag * (LONGEST_RUN - (RUN - GAP));
        reach[at] = (char)(flag + is_told * (length + GAP + flag * (RUN - GAP - 1)));
        mask[at] = (char)(following = flag);
    }
}

static bool adopt(PyObject *cset, const char *flags, PyObject *string, Text text)
{
    PyObject *mask = PyBytes_FromStringAndSize(NULL, text.length + 2);
    PyObject *reach = mask ? PyBytes_FromStringAndSize(NULL, text.length + 2) : NULL;
    PyObject *zero = reach ? PyLong_FromLong(0) : NULL;
    if (zero)
        fill_mask(flags, text, PyBytes_AS_STRING(mask), PyBytes_AS_STRING(reach));
    bool is_done = zero && !PyObject_SetAttr(cset, names.text, string)
                && !PyObject_SetAttr(cset, names.mask, mask)
                && !PyObject_SetAttr(cset, names.reach, reach)
                && !PyObject_SetAttr(cset, names.effort, zero);
    Py_XDECREF(mask);
    Py_XDECREF(reach);
    Py_XDECREF(zero);
    return is_done;
}

TWIN(make_mask)
{
    const char *flags;
    Text text;
    bool is_done = has_arguments(count, 2) && read_flags(args[0], &flags)
                && read_text(args[1], &text) && adopt(args[0], flags, args[1], text);
    return is_done ? Py_NewRef(Py_None) : NULL;
}

/* A search from the middle of a line is likely to be one of many, so it leaves a mask for them. */
TWIN(next_member)
{
    const char *flags;
    Extent extent;
    if (!has_arguments(count, 3) || !read_flags(args[0], &flags)
        || !read_extent(args[1], args[2], NULL, &extent))
        return NULL;
    Py_ssize_t found = search(flags, extent, 1);
    if (extent.start > 1 && extent.stop - found > WORTH_A_MASK
        && !adopt(args[0], flags, args[1], extent.text))
        return NULL;
    return PyLong_FromSsize_t(found < extent.stop ? found : 0);
}

TWIN(end_of_run)
{
    const char *flags;
    Extent extent;
    if (!has_arguments(count, 3) || !read_flags(args[0], &flags)
        || !read_extent(args[1], args[2], NULL, &extent))
        return NULL;
    Py_ssize_t found = search(flags, extent, 0);
    return PyLong_FromSsize_t(found > extent.start ? found : 0);
}

TWIN(search_short_text)
{
    const char *flags;
    Extent extent;
    Py_ssize_t member;
    if (!has_arguments(count, 5) || !read_flags(args[0], &flags)
        || !read_extent(args[1], args[2], args[4], &extent) || !read_size(args[3], 0, 1, &member))
        return NULL;
    return PyLong_FromSsize_t(search(flags, extent, (char)member));
}

TWIN(bits_of_piece)
{
    Text text;
    unsigned char bits[256 / 8] = {0};
    if (!has_arguments(count, 1) || !read_text(args[0], &text))
        return NULL;
    for (Py_ssize_t at = 0; at < text.length; at++)
        bits[text.characters[at] / 8] |= 1 << text.characters[at] % 8;
    return _PyLong_FromByteArray(bits, sizeof bits, true, false);
}
