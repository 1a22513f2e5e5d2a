/* `detab` and `entab`: see stdlib/strings.py. */

enum { MOST_TAB_STOPS = 64, FURTHEST_TAB_STOP = 1 << 10 };

typedef struct {
    intptr_t columns[MOST_TAB_STOPS + 1]; /* the first is 1 */
    int last;
} TabStops;

static bool get_tab_stops(int count, const Value *given, TabStops *stops)
{
    stops->columns[0] = 1;
    stops->columns[1] = 9;
    stops->last = Py_MAX(count, 1);
    for (intptr_t i = 0, *column = stops->columns + 1; i < count; i++, column++)
        if (i == MOST_TAB_STOPS || !get_word(given[i], column) || *column <= column[-1] ||
            *column > FURTHEST_TAB_STOP)
            return false;
    return true;
}

static intptr_t stop_after(const TabStops *stops, intptr_t column)
{
    const intptr_t *stop = stops->columns + 1, *last = stops->columns + stops->last;
    if (column >= *last)
        return column + (*last - last[-1]) - (column - *last) % (*last - last[-1]);
    while (*stop <= column)
        stop++;
    return *stop;
}

INLINE intptr_t column_after(const TabStops *stops, intptr_t column, byte code)
{
    if (likely(code >= ' '))
        return column + (code <= '~');
    if (code == '\t')
        return stop_after(stops, column);
    return code == '\n' || code == '\r' ? 1 : column - (code == '\b');
}

/* Writes the result if `to` is not NULL, and gives its length. */
INLINE Py_ssize_t with_spaces(const Text *text, const TabStops *stops, byte *to)
{
    Py_ssize_t length = 0;
    for (intptr_t i = 0, column = 1; i < text->length; i++) {
        byte code = text->bytes[i];
        intptr_t next = column_after(stops, column, code), width = code == '\t' ? next - column : 1;
        if (to != NULL && code == '\t')
            memset(to + length, ' ', width);
        else if (to != NULL)
            to[length] = code;
        length += width;
        column = next;
    }
    return length;
}

Value VERSION(strings, detab)(Value s, int count, const Value *rest)
{
    Text text;
    TabStops stops;
    if (!get_text(s, &text) || is_long_text(text.length) || !get_tab_stops(count, rest, &stops))
        return SLOW;
    if (memchr(text.bytes, '\t', text.length) == NULL)
        return string_of(s);
    Value result = new_string(with_spaces(&text, &stops, NULL), text.is_ascii);
    if (result != RAISED)
        with_spaces(&text, &stops, bytes_of(result));
    return result;
}

/* Fills from one column to another. A tab does not replace a single space, unless another tab
 * follows it. Gives the end of what it has written. */
static byte *fill_with_tabs(byte *to, const TabStops *stops, intptr_t column, intptr_t target)
{
    intptr_t stop = stop_after(stops, column);
    if (stop > column + 1 || stop_after(stops, stop) <= target)
        for (; stop <= target; stop = stop_after(stops, column = stop))
            *to++ = '\t';
    return (byte *)memset(to, ' ', target - column) + (target - column);
}

Value VERSION(strings, entab)(Value s, int count, const Value *rest)
{
    Text text;
    TabStops stops;
    if (!get_text(s, &text) || is_long_text(text.length) || !get_tab_stops(count, rest, &stops))
        return SLOW;
    byte *made = PyMem_Malloc(text.length + 1), *to = made;
    if (made == NULL)
        return SLOW;
    for (intptr_t i = 0, column = 1; i < text.length;) {
        intptr_t spaces = 0;
        while (i + spaces < text.length && text.bytes[i + spaces] == ' ')
            spaces++;
        if (spaces < 2) {
            column = column_after(&stops, column, *to++ = text.bytes[i++]);
        } else {
            to = fill_with_tabs(to, &stops, column, column + spaces);
            column += spaces;
            i += spaces;
        }
    }
    Value result = string_from(made, to - made, text.is_ascii);
    PyMem_Free(made);
    return result;
}
