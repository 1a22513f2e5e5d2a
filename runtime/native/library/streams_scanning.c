/* Scanning streams, as far as the answer lies in what has been seen: see streams.c, and
 * compiler/fastpaths/streams.py, which these follow. */

static PyTypeObject *Anchor;
static Py_ssize_t anchor_position_offset;
static intptr_t smallest_window;

static void bind_streams_scanning(void)
{
    Anchor = imported_type("runtime.streams.buffered", "Anchor");
    anchor_position_offset = slot_offset(Anchor, "position");
    smallest_window = imported_integer("runtime.streams.buffered", "SMALLEST_WINDOW");
}

#define NUMBER_IN(stream, name) count_in(SLOT(stream, of_stream.name))
#define FLAG_IN(stream, name) (SLOT(stream, of_stream.name) == Py_True)

INLINE Value or_subject(Value s) { return s == NIL ? scan_stream : s; }

Value VERSION(backtracking, stream_subject)(Value x) { return is_plain_stream(x) ? keep(x) : SLOW; }

Value VERSION(stream_steps, stream_to_skip)(Value s, Value c)
{
    return is_plain_stream(s) && FLAG_IN(s, characters) ? keep(s) : SLOW;
}

/* Searching */

typedef struct {
    Text text;
    Py_ssize_t focus;
    bool is_whole; /* so a search that reaches its end has an answer */
} Window;

INLINE bool get_window(Value stream, Window *window)
{
    if (!is_plain_stream(stream))
        return false;
    view_string((Value)SLOT(stream, of_stream.window), &window->text);
    window->focus = NUMBER_IN(stream, at);
    window->is_whole = FLAG_IN(stream, is_whole);
    return window->focus <= NUMBER_IN(stream, window_end);
}

/* What a search of the window has found, as a position from the focus. */
INLINE Value answer(const Window *window, Value found, bool has_reached_end)
{
    if (has_reached_end && !window->is_whole)
        return SLOW;
    return is_signal(found) ? found : INT(small_of(found) - window->focus);
}

Small VERSION(stream_steps, after_any)(Value c, Value s, Value position)
{
    Window window;
    if (!get_window(s, &window))
        return is_string(s) ? scanning_after_any(c, s, position) : SLOW;
    Value found = any_in(c, &window.text, window.focus, window.text.length);
    return answer(&window, found, window.focus == window.text.length);
}

Small VERSION(stream_steps, after_many)(Value c, Value s, Value position)
{
    Window window;
    if (!get_window(s, &window))
        return is_string(s) ? scanning_after_many(c, s, position) : SLOW;
    Py_ssize_t end = window.text.length;
    Value found = many_in(c, &window.text, window.focus, end);
    return answer(&window, found, window.focus == end || found == INT(end + 1));
}

Small VERSION(stream_steps, after_match)(Value prefix, Value s, Value position)
{
    Window window;
    if (!is_string(prefix) || !get_window(s, &window))
        return is_string(s) ? scanning_after_match(prefix, s, position) : SLOW;
    Value found = match_in(prefix, &window.text, window.focus, window.text.length);
    return answer(&window, found, window.focus + length_of(prefix) > window.text.length);
}

Small VERSION(stream_steps, next_upto)(Value c, Value s, Value position)
{
    Window window;
    if (!get_window(s, &window))
        return is_string(s) ? scanning_next_upto(c, s, position) : SLOW;
    Py_ssize_t start = window.focus + small_of(position) - 1;
    Value found = upto_in(c, &window.text, start, window.text.length);
    return answer(&window, found, found == FAILED);
}

Small VERSION(stream_steps, next_find)(Value sought, Value s, Value position)
{
    Window window;
    if (!get_window(s, &window))
        return is_string(s) ? scanning_next_find(sought, s, position) : SLOW;
    Py_ssize_t start = window.focus + small_of(position) - 1;
    Value found = find_in(sought, &window.text, start, window.text.length);
    return answer(&window, found, found == FAILED);
}

Small VERSION(stream_steps, skip)(Value c, Value s)
{
    Value found = may_read(s) ? stream_steps_next_upto(c, s, INT(1)) : SLOW;
    if (is_signal(found))
        return SLOW;
    return move_focus(s, NUMBER_IN(s, at), NUMBER_IN(s, at) + small_of(found) - 1) ? INT(1)
                                                                                   : RAISED;
}

Small VERSION(stream_steps, skip_one)(Value s)
{
    if (!may_read(s) || NUMBER_IN(s, at) >= NUMBER_IN(s, window_end))
        return SLOW;
    return move_focus(s, NUMBER_IN(s, at), NUMBER_IN(s, at) + 1) ? NIL : RAISED;
}

/* Looking and reading */

/* The values from the focus on, or NULL unless those before `stop` may be read directly. */
INLINE PyObject **values_before(Value stream, Py_ssize_t stop)
{
    PyObject *buffer = SLOT(stream, of_stream.buffer);
    if (stop > NUMBER_IN(stream, values_end) || !PyList_CheckExact(buffer))
        return NULL;
    return ((PyListObject *)buffer)->ob_item + NUMBER_IN(stream, at);
}

/* Whether the characters before `stop` have been seen, but too few for a window to be opened. */
INLINE bool are_few_and_seen(Value stream, Py_ssize_t stop)
{
    intptr_t seen = NUMBER_IN(stream, seen);
    return stop <= seen && seen - NUMBER_IN(stream, at) < smallest_window &&
           PyByteArray_CheckExact(SLOT(stream, of_stream.buffer)) && !FLAG_IN(stream, busy) &&
           SLOT(stream, of_stream.journal) == Py_None;
}

/* The index in the buffer that `probe(i, s, j)` ends at, or -1 if that is left to Python. */
INLINE Py_ssize_t end_of_items(Value i, Value stream, Value j)
{
    if (!is_small(i) || (j != INT(1) && j != NIL))
        return -1;
    if (i == INT(0) && FLAG_IN(stream, is_whole))
        return NUMBER_IN(stream, window_end);
    return i > INT(0) ? NUMBER_IN(stream, at) + small_of(i) - 1 : -1;
}

/* The items from the focus to `stop`, as a string or a list. */
static Value items_before(Value stream, Py_ssize_t stop)
{
    Py_ssize_t at = NUMBER_IN(stream, at), count = stop - at;
    if (count < 0)
        return SLOW;
    if (stop <= NUMBER_IN(stream, window_end))
        return substring((Value)SLOT(stream, of_stream.window), at, count);
    if (are_few_and_seen(stream, stop))
        return string_from((byte *)PyByteArray_AS_STRING(SLOT(stream, of_stream.buffer)) + at,
                           count, false);
    PyObject **values = count > 0 && !is_long(count) ? values_before(stream, stop) : NULL;
    return values ? list_of_objects(values, count) : SLOW;
}

/* Looking at what has not been seen makes room in a pipe, which is for Python to do. */
Value VERSION(stream_scanning, probe)(Value i, Value s, Value j)
{
    if (!is_plain_stream(s = or_subject(s)))
        return SLOW;
    Py_ssize_t stop = end_of_items(i, s, j);
    return stop <= NUMBER_IN(s, seen) ? items_before(s, stop) : SLOW;
}

/* Moves the focus to `stop`, past the items that have been taken, unless those are a signal. */
INLINE Value consumed(Value stream, Py_ssize_t stop, Value items)
{
    if (is_signal(items) || move_focus(stream, NUMBER_IN(stream, at), stop))
        return items;
    release(items);
    return RAISED;
}

Value VERSION(stream_scanning, advance)(Value i, Value s, Value j)
{
    if (!may_read(s = or_subject(s)))
        return SLOW;
    Py_ssize_t stop = end_of_items(i, s, j);
    return consumed(s, stop, items_before(s, stop));
}

/* `probe(2, stream)[1]`. It uses up the serial number of the list that it avoids. */
static Value next_item(Value stream)
{
    Py_ssize_t stop = NUMBER_IN(stream, at) + 1;
    if (FLAG_IN(stream, characters))
        return items_before(stream, stop);
    PyObject **values = values_before(stream, stop);
    if (values == NULL)
        return SLOW;
    return adopt(PyIter_Next(list_serials)) == RAISED ? RAISED : load(*values);
}

Value VERSION(stream_steps, probe_one)(Value s)
{
    return is_plain_stream(s) && NUMBER_IN(s, at) < NUMBER_IN(s, seen) ? next_item(s) : SLOW;
}

Value VERSION(stream_steps, advance_one)(Value s)
{
    return may_read(s) ? consumed(s, NUMBER_IN(s, at) + 1, next_item(s)) : SLOW;
}

Value VERSION(processes, take_result)(Value results)
{
    if (!may_read(results))
        return SLOW;
    Py_ssize_t stop = NUMBER_IN(results, at) + 1;
    PyObject **values = values_before(results, stop);
    return values ? consumed(results, stop, load(*values)) : SLOW;
}

/* Backtracking: see runtime/streams/backtracking.py. */

Value VERSION(backtracking, mark)(Value source)
{
    Value stream = or_subject(source);
    if (!is_plain_stream(stream) || !Py_IS_TYPE(SLOT(stream, of_stream.anchor), Anchor))
        return is_string(stream) ? NIL : SLOW;
    PyObject *position = box(INT(NUMBER_IN(stream, origin) + NUMBER_IN(stream, previous)));
    if (position == NULL)
        return RAISED;
    int was_enabled = defer_collection();
    PyObject *mark = PyTuple_Pack(3, object_of(stream), position, SLOT(stream, of_stream.anchor));
    allow_collection(was_enabled);
    let_go(position);
    return owned(mark);
}

Value VERSION(backtracking, mark_in_race)(Value source)
{
    return of_current(parent_offset) == Py_None ? backtracking_mark(source) : SLOW;
}

/* Python does it if a deadline, a journal or a waiting reader must be told. */
Small VERSION(backtracking, rewind)(Value mark)
{
    if (mark == NIL)
        return NIL;
    Value stream = (Value)PyTuple_GET_ITEM(object_of(mark), 0);
    if (!may_read(stream) || SLOT(stream, of_stream.recorder) != Py_None || FLAG_IN(stream, busy) ||
        SLOT(stream, of_stream.journal) != Py_None)
        return SLOW;
    intptr_t position = count_in(PyTuple_GET_ITEM(object_of(mark), 1));
    intptr_t index = position - NUMBER_IN(stream, origin), at = NUMBER_IN(stream, at);
    PyObject *anchor = SLOT(stream, of_stream.anchor);
    if (index < 0 || index > at || !Py_IS_TYPE(anchor, Anchor) ||
        count_in(SLOT(anchor, anchor_position_offset)) > position)
        return SLOW;
    if (at > NUMBER_IN(stream, seen) && !store(&SLOT(stream, of_stream.seen), INT(at)))
        return RAISED;
    return store(&SLOT(stream, of_stream.at), INT(index)) ? NIL : RAISED;
}
