/* Reading what is buffered: see compiler/fastpaths/streams.py, which these follow. */

static PyTypeObject *Device, *Pipe, *TextLines;
static PyObject *standard_input, *standard_output;

static struct {
    Py_ssize_t buffer, at, previous, window, window_end, lines, lines_at;
    Py_ssize_t characters, origin, seen, busy, anchor, journal, recorder, is_whole, values_end;
} of_stream;

static Py_ssize_t lines_stream_offset;

static void bind_streams(void)
{
    Stream = imported_type("runtime.streams.stream", "Stream");
    Pipe = imported_type("runtime.streams.pipe", "Pipe");
    Device = imported_type("runtime.streams.device", "Device");
    TextLines = imported_type("runtime.streams.device", "TextLines");
    standard_input = imported("runtime.streams.device", "standard_input");
    standard_output = imported("runtime.streams.device", "standard_output");
#define FIND(group, type, name) group.name = slot_offset(type, #name)
    FIND(of_stream, Stream, buffer), FIND(of_stream, Stream, at), FIND(of_stream, Stream, previous);
    FIND(of_stream, Stream, window), FIND(of_stream, Stream, window_end);
    FIND(of_stream, Stream, lines), FIND(of_stream, Stream, lines_at);
    FIND(of_stream, Stream, characters), FIND(of_stream, Stream, origin);
    FIND(of_stream, Stream, seen), FIND(of_stream, Stream, busy), FIND(of_stream, Stream, anchor);
    FIND(of_stream, Stream, journal), FIND(of_stream, Stream, recorder);
    FIND(of_stream, Stream, is_whole), FIND(of_stream, Stream, values_end);
    lines_stream_offset = slot_offset(TextLines, "stream");
}

/* Other subclasses include those of the streams that the collector is watching. */
INLINE bool is_plain_stream(Value x)
{
    return has_type(x, Device) || has_type(x, Pipe) || has_type(x, Stream) ||
           is_instance(x, Device);
}

/* Python does a read that changes the stream's recorder: see runtime/streams/recording.py. */
INLINE bool may_read(Value stream)
{
    return is_plain_stream(stream) &&
           (!has_deadlines || SLOT(stream, of_stream.recorder) == of_current(deadline_offset));
}

INLINE bool move_focus(Value stream, Py_ssize_t start, Py_ssize_t stop)
{
    return store(&SLOT(stream, of_stream.previous), INT(start)) &&
           store(&SLOT(stream, of_stream.at), INT(stop));
}

static Value take_line(Value stream)
{
    stream = stream == NIL ? (Value)standard_input : stream;
    if (!may_read(stream))
        return SLOW;
    PyObject *lines = SLOT(stream, of_stream.lines);
    intptr_t at = count_in(SLOT(stream, of_stream.at));
    if (at != count_in(SLOT(stream, of_stream.lines_at)) || Py_SIZE(lines) == 0)
        return SLOW;
    Value line = (Value)PyList_GET_ITEM(lines, Py_SIZE(lines) - 1);
    Value stop = INT(at + length_of(line) + 1);
    if (!store(&SLOT(stream, of_stream.at), stop) ||
        !store(&SLOT(stream, of_stream.lines_at), stop))
        return RAISED;
    Py_SET_SIZE(lines, Py_SIZE(lines) - 1);
    return line;
}

Value VERSION(files, read)(Value f) { return take_line(f); }
Value VERSION(streams, read)(Value s) { return take_line(s); }

/* Moves the focus to `stop`, which is within the window, and gives what lies from `start` on. */
static Value take_text(Value stream, Py_ssize_t start, Py_ssize_t stop)
{
    if (!move_focus(stream, start, stop))
        return RAISED;
    return substring((Value)SLOT(stream, of_stream.window), start, stop - start);
}

Value VERSION(files, reads)(Value f, Value length)
{
    intptr_t n;
    f = f == NIL ? (Value)standard_input : f;
    if (!may_read(f) || !get_word_or(length, 1, &n) || n <= 0)
        return SLOW;
    intptr_t at = count_in(SLOT(f, of_stream.at));
    return n <= count_in(SLOT(f, of_stream.window_end)) - at ? take_text(f, at, at + n) : SLOW;
}

Value VERSION(device, as_text_lines)(Value x)
{
    return !has_type(x, List) && !is_string(x) && is_instance(x, Stream) ? SLOW : keep(x);
}

/* The cursor holds the stream, and its method that reads a line. */
static Value next_line(Frame *caller, Cursor *cursor)
{
    Value line = take_line(cursor->held[0]);
    return line == SLOW ? call_python(caller, object_of(cursor->held[1]), 0, NULL) : line;
}

/* For `!f` in Icon. In a race each read needs a claim, which Python's iterator makes. */
static Value lines_cursor(Value x)
{
    if (!has_type(x, TextLines) || has_races)
        return SLOW;
    PyObject *stream = SLOT(x, lines_stream_offset);
    int was_enabled = defer_collection();
    PyObject *method = attribute(stream, "read_text_line");
    allow_collection(was_enabled);
    Value cursor = method ? new_cursor(next_line, (Value)stream, 0, 0) : RAISED;
    if (cursor != RAISED)
        ((Cursor *)cursor)->held[1] = (Value)Py_NewRef(method);
    Py_XDECREF(method);
    return cursor;
}

Value VERSION(keywords, input_stream)(void) { return (Value)Py_NewRef(standard_input); }
Value VERSION(keywords, output_stream)(void) { return (Value)Py_NewRef(standard_output); }
