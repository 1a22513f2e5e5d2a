/* Scanning streams, as far as the answer lies in what has been seen: see streams.c, and
 * compiler/fastpaths/streams.py, which these follow. */

static PyTypeObject *Anchor;
static Py_ssize_t anchor_position_offset;

static void bind_streams_scanning(void)
{
    Anchor = imported_type("runtime.streams.buffered", "Anchor");
    anchor_position_offset = slot_offset(Anchor, "position");
}

INLINE Value or_subject(Value s) { return s == NIL ? scan_stream : s; }

Value VERSION(stream_steps, stream_to_skip)(Value s, Value c)
{
    return is_plain_stream(s) && FLAG_IN(s, characters) ? keep(s) : SLOW;
}

/* Searching */

/* The window, or else the buffer. */
typedef struct {
    Text text;
    Py_ssize_t focus;
    bool is_whole; /* so a search that reaches its end has an answer */
    Value stream;  /* NIL for a window, all of which has been seen */
} View;

INLINE bool get_view(Value stream, View *view)
{
    if (!is_plain_stream(stream))
        return false;
    view->focus = NUMBER_IN(stream, at);
    view->is_whole = FLAG_IN(stream, is_whole);
    if (unlikely(!view->is_whole && view->focus >= NUMBER_IN(stream, window_end))) {
        view->stream = stream;
        return view_buffer(stream, &view->text);
    }
    view->stream = NIL;
    view_string((Value)SLOT(stream, of_stream.window), &view->text);
    return true;
}

/* What a search has found, as a position from the focus. It rests on the items before `stop`. */
INLINE Value answer(const View *view, Value found, Py_ssize_t stop)
{
    if (found == SLOW || (stop > view->text.length && !view->is_whole) ||
        (view->stream != NIL && !observe(view->stream, stop)))
        return SLOW;
    return found == FAILED ? FAILED : INT(small_of(found) - view->focus);
}

Small VERSION(stream_steps, after_any)(Value c, Value s, Value position)
{
    View view;
    if (!get_view(s, &view))
        return is_string(s) ? scanning_after_any(c, s, position) : SLOW;
    return answer(&view, any_in(c, &view.text, view.focus, view.text.length), view.focus + 1);
}

Small VERSION(stream_steps, after_many)(Value c, Value s, Value position)
{
    View view;
    if (!get_view(s, &view))
        return is_string(s) ? scanning_after_many(c, s, position) : SLOW;
    Value found = many_in(c, &view.text, view.focus, view.text.length);
    return answer(&view, found, is_small(found) ? small_of(found) : view.focus + 1);
}

Small VERSION(stream_steps, after_match)(Value prefix, Value s, Value position)
{
    View view;
    if (!is_string(prefix) || !get_view(s, &view))
        return is_string(s) ? scanning_after_match(prefix, s, position) : SLOW;
    Py_ssize_t stop = view.focus + length_of(prefix);
    Value found = match_in(prefix, &view.text, view.focus, view.text.length);
    bool differs = found == FAILED && stop <= view.text.length;
    return answer(&view, found, differs ? view.focus + 1 : stop);
}

Small VERSION(stream_steps, next_upto)(Value c, Value s, Value position)
{
    View view;
    if (!get_view(s, &view))
        return is_string(s) ? scanning_next_upto(c, s, position) : SLOW;
    Value found = upto_in(c, &view.text, view.focus + small_of(position) - 1, view.text.length);
    return answer(&view, found, is_small(found) ? small_of(found) : PY_SSIZE_T_MAX);
}

Small VERSION(stream_steps, next_find)(Value sought, Value s, Value position)
{
    View view;
    if (!is_string(sought) || !get_view(s, &view))
        return is_string(s) ? scanning_next_find(sought, s, position) : SLOW;
    Value found =
        find_in(sought, &view.text, view.focus + small_of(position) - 1, view.text.length);
    Py_ssize_t stop = is_small(found) ? small_of(found) - 1 + length_of(sought) : PY_SSIZE_T_MAX;
    return answer(&view, found, stop);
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
    if (!may_read(s))
        return SLOW;
    Py_ssize_t stop = NUMBER_IN(s, at) + 1;
    bool has_item = stop <= NUMBER_IN(s, window_end) || (is_at_rest(s) && observe(s, stop));
    return consumed(s, stop, has_item ? NIL : SLOW);
}

/* Looking and reading */

/* Whether the stream is a snapshot that ends before `stop`. */
INLINE bool ends_before(Value stream, Py_ssize_t stop)
{
    return has_type(stream, Stream) && !FLAG_IN(stream, busy) &&
           stop > Py_SIZE(SLOT(stream, of_stream.buffer));
}

/* Looking at what has not been seen makes room in a pipe, even if a window shows it. */
INLINE bool may_look(Value stream, Py_ssize_t stop)
{
    return stop <= NUMBER_IN(stream, seen) || ends_before(stream, stop) ||
           (is_at_rest(stream) && observe(stream, stop));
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
    if (ends_before(stream, stop))
        return FAILED;
    Text text;
    if (view_buffer(stream, &text))
        return !is_long_text(count) && observe(stream, stop)
                   ? string_from(text.bytes + at, count, false)
                   : SLOW;
    PyObject **values = count > 0 && !is_long(count) ? values_before(stream, stop) : NULL;
    return values ? list_of_objects(values, count) : SLOW;
}

Value VERSION(stream_scanning, probe)(Value i, Value s, Value j)
{
    if (!is_plain_stream(s = or_subject(s)))
        return SLOW;
    Py_ssize_t stop = end_of_items(i, s, j);
    return may_look(s, stop) ? items_before(s, stop) : SLOW;
}

Value VERSION(stream_scanning, advance)(Value i, Value s, Value j)
{
    if (!may_read(s = or_subject(s)))
        return SLOW;
    Py_ssize_t stop = end_of_items(i, s, j);
    return consumed(s, stop, items_before(s, stop));
}

/* A value that was to be read as a list of one. This uses up that list's serial number. */
static Value unlisted(Value value)
{
    if (is_signal(value) || adopt(PyIter_Next(list_serials)) != RAISED)
        return value;
    release(value);
    return RAISED;
}

/* `probe(2, stream)[1]` */
static Value next_item(Value stream)
{
    Py_ssize_t stop = NUMBER_IN(stream, at) + 1;
    if (FLAG_IN(stream, characters))
        return items_before(stream, stop);
    PyObject **values = values_before(stream, stop);
    return values ? unlisted(load(*values)) : ends_before(stream, stop) ? FAILED : SLOW;
}

Value VERSION(stream_steps, probe_one)(Value s)
{
    return is_plain_stream(s) && may_look(s, NUMBER_IN(s, at) + 1) ? next_item(s) : SLOW;
}

Value VERSION(stream_steps, advance_one)(Frame *caller, Value s)
{
    if (has_type(s, Pipe) && !FLAG_IN(s, characters))
        return unlisted(await_value(caller, s));
    return may_read(s) ? consumed(s, NUMBER_IN(s, at) + 1, next_item(s)) : SLOW;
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
    if (!is_plain_stream(stream) || (has_deadlines && of_current(deadline_offset) != Py_None) ||
        SLOT(stream, of_stream.recorder) != Py_None || FLAG_IN(stream, busy) ||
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
