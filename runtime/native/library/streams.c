/* Reading and writing what is buffered: see compiler/fastpaths/streams.py, which these follow. */

static PyTypeObject *Device, *Pipe, *Output, *TextLines;
static PyObject *standard_input, *standard_output;

static struct {
    Py_ssize_t buffer, at, previous, window, window_end, lines, lines_at;
} of_stream;

static struct {
    Py_ssize_t capacity, pending, held;
} of_output;

static Py_ssize_t output_offset, room_end_offset, lines_stream_offset;

static void bind_streams(void)
{
    Stream = imported_type("runtime.streams.stream", "Stream");
    Pipe = imported_type("runtime.streams.pipe", "Pipe");
    Output = imported_type("runtime.streams.output", "Output");
    Device = imported_type("runtime.streams.device", "Device");
    TextLines = imported_type("runtime.streams.device", "TextLines");
    standard_input = imported("runtime.streams.device", "standard_input");
    standard_output = imported("runtime.streams.device", "standard_output");
#define FIND(group, type, name) group.name = slot_offset(type, #name)
    FIND(of_stream, Stream, buffer), FIND(of_stream, Stream, at), FIND(of_stream, Stream, previous);
    FIND(of_stream, Stream, window), FIND(of_stream, Stream, window_end);
    FIND(of_stream, Stream, lines), FIND(of_stream, Stream, lines_at);
    FIND(of_output, Output, capacity), FIND(of_output, Output, pending),
        FIND(of_output, Output, held);
    output_offset = slot_offset(Device, "output");
    room_end_offset = slot_offset(Pipe, "room_end");
    lines_stream_offset = slot_offset(TextLines, "stream");
}

/* Other subclasses include those of the streams that the collector is watching. */
INLINE bool is_plain_stream(Value x)
{
    return has_type(x, Device) || has_type(x, Pipe) || has_type(x, Stream) ||
           is_instance(x, Device);
}

/* Reading */

/* A deadline must record each move of a focus, so with one in the program Python does all reads. */
INLINE bool may_read(Value stream) { return !has_deadlines && is_plain_stream(stream); }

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
    if (!store(&SLOT(stream, of_stream.previous), INT(start)) ||
        !store(&SLOT(stream, of_stream.at), INT(stop)))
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

/* Fails unless both the gap and the word end within the window. */
Value VERSION(streams, take_word)(Value c, Value stream)
{
    if (!may_read(stream))
        return SLOW;
    const byte *members = has_type(c, Cset) ? members_of(c) : NULL;
    if (members == NULL)
        return SLOW;
    const byte *bytes = bytes_of((Value)SLOT(stream, of_stream.window));
    intptr_t end = count_in(SLOT(stream, of_stream.window_end));
    intptr_t start = index_of_flag(bytes, count_in(SLOT(stream, of_stream.at)), end, members, true);
    intptr_t stop = index_of_flag(bytes, start, end, members, false);
    return stop < end ? take_text(stream, start, stop) : FAILED;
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

/* Writing */

/* Adds the values and the ending to a device's buffer, if they fit. Gives their length. */
static Value buffer_text(Value device, int count, const Value *values, const char *ending)
{
    PyObject *output = SLOT(device, output_offset);
    Value text = Py_IS_TYPE(output, Output) ? joined(count, values, "", ending) : SLOW;
    if (is_signal(text))
        return text;
    Value result = INT(length_of(text));
    intptr_t held = count_in(SLOT(output, of_output.held)) + length_of(text);
    if (held > count_in(SLOT(output, of_output.capacity)))
        result = SLOW;
    else if (!store(&SLOT(output, of_output.held), INT(held)) ||
             !append((PyListObject *)SLOT(output, of_output.pending), text))
        result = RAISED;
    release(text);
    return result;
}

static Value write_in_icon(int count, const Value *given, const char *ending, bool wanted)
{
    bool names_file = count > 0 && has_type(given[0], Device);
    if (names_file && Py_SIZE(SLOT(given[0], of_stream.buffer)) != 0)
        return SLOW;
    Value device = names_file ? given[0] : (Value)standard_output;
    Value length = buffer_text(device, count - names_file, given + names_file, ending);
    return is_signal(length) ? length : wanted && count > 0 ? keep(given[count - 1]) : NIL;
}

Value VERSION(files, write)(int count, const Value *rest, bool wanted)
{
    return write_in_icon(count, rest, "\n", wanted);
}

Value VERSION(files, writes)(int count, const Value *rest, bool wanted)
{
    return write_in_icon(count, rest, "", wanted);
}

Small VERSION(streams, write)(int count, const Value *rest)
{
    if (count == 2 && has_type(rest[0], Pipe)) {
        PyObject *buffer = SLOT(rest[0], of_stream.buffer);
        if (!PyList_CheckExact(buffer) ||
            Py_SIZE(buffer) >= count_in(SLOT(rest[0], room_end_offset)))
            return SLOW;
        return append((PyListObject *)buffer, rest[1]) ? INT(1) : RAISED;
    }
    for (int i = 0; i < count; i++)
        if (!is_string(rest[i]) && !is_small(rest[i]))
            return SLOW;
    return buffer_text((Value)standard_output, count, rest, "");
}
