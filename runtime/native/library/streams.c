/* Reading what is buffered: see compiler/fastpaths/streams.py, which these follow. */

static PyTypeObject *Pipe, *TextLines;
static PyObject *standard_input, *standard_output, *record_for;

static struct {
    Py_ssize_t buffer, at, previous, window, window_end, lines, lines_at;
    Py_ssize_t characters, origin, seen, busy, anchor, journal, recorder, is_whole, values_end;
    Py_ssize_t cut_at, anchors, recorded;
} of_stream;

static struct {
    Py_ssize_t room_end, bound, ended, arrival, room, writing, wanted;
} of_pipe;

static Py_ssize_t lines_stream_offset, waiting_offset, lock_count_offset;
static PyObject *read_value_name, *put_name, *put_text_name;

#define NUMBER_IN(stream, name) count_in(SLOT(stream, of_stream.name))
#define FLAG_IN(stream, name) (SLOT(stream, of_stream.name) == Py_True)

static void bind_pipes(void)
{
    Pipe = imported_type("runtime.streams.pipe", "Pipe");
    FIND(of_pipe, Pipe, room_end), FIND(of_pipe, Pipe, bound), FIND(of_pipe, Pipe, ended);
    FIND(of_pipe, Pipe, arrival), FIND(of_pipe, Pipe, room), FIND(of_pipe, Pipe, writing);
    FIND(of_pipe, Pipe, wanted);
    waiting_offset = slot_offset(imported_type("runtime.kernel.process", "WaitQueue"), "waiting");
    lock_count_offset = slot_offset(imported_type("runtime.kernel.guards", "Lock"), "count");
    read_value_name = retain(PyUnicode_InternFromString("read_value"));
    put_name = retain(PyUnicode_InternFromString("put"));
    put_text_name = retain(PyUnicode_InternFromString("put_text"));
}

static void bind_streams(void)
{
    Stream = imported_type("runtime.streams.stream", "Stream");
    TextLines = imported_type("runtime.streams.device", "TextLines");
    standard_input = imported("runtime.streams.device", "standard_input");
    standard_output = imported("runtime.streams.device", "standard_output");
    record_for = imported("runtime.streams.recording", "record_for");
    FIND(of_stream, Stream, buffer), FIND(of_stream, Stream, at), FIND(of_stream, Stream, previous);
    FIND(of_stream, Stream, window), FIND(of_stream, Stream, window_end);
    FIND(of_stream, Stream, lines), FIND(of_stream, Stream, lines_at);
    FIND(of_stream, Stream, characters), FIND(of_stream, Stream, origin);
    FIND(of_stream, Stream, seen), FIND(of_stream, Stream, busy), FIND(of_stream, Stream, anchor);
    FIND(of_stream, Stream, journal), FIND(of_stream, Stream, recorder);
    FIND(of_stream, Stream, is_whole), FIND(of_stream, Stream, values_end);
    FIND(of_stream, Stream, cut_at), FIND(of_stream, Stream, anchors);
    FIND(of_stream, Stream, recorded);
    lines_stream_offset = slot_offset(TextLines, "stream");
    if (has_feature("PROCESSES") || !has_feature("ICON_MAIN")) /* others start sooner without */
        bind_pipes();
}

/* Other subclasses include those of the streams that the collector is watching. */
INLINE bool is_plain_stream(Value x)
{
    return has_type(x, Device) || has_type(x, Pipe) || has_type(x, Stream) ||
           is_instance(x, Device);
}

/* Makes the running process's deadline the stream's recorder: see runtime/streams/recording.py. */
static NOINLINE bool begin_recording(Value stream)
{
    PyObject *deadline = of_current(deadline_offset), *done = NULL;
    if (deadline != NULL)
        done = PyObject_CallFunctionObjArgs(record_for, deadline, object_of(stream), NULL);
    Py_XDECREF(done);
    return done != NULL;
}

INLINE bool may_read(Value stream)
{
    return is_plain_stream(stream) &&
           (!has_deadlines || SLOT(stream, of_stream.recorder) == of_current(deadline_offset) ||
            begin_recording(stream));
}

INLINE bool move_focus(Value stream, Py_ssize_t start, Py_ssize_t stop)
{
    return store(&SLOT(stream, of_stream.previous), INT(start)) &&
           store(&SLOT(stream, of_stream.at), INT(stop));
}

INLINE bool has_waiter(Value pipe, Py_ssize_t queue_offset)
{
    return count_in(SLOT(SLOT(pipe, queue_offset), waiting_offset)) != 0;
}

/* Whether the buffer may be read where no window shows it. Python must cut a long history. */
INLINE bool is_at_rest(Value stream)
{
    return !FLAG_IN(stream, busy) && SLOT(stream, of_stream.journal) == Py_None &&
           NUMBER_IN(stream, at) <= NUMBER_IN(stream, cut_at);
}

/* `Stream.require`, for a stream at rest. False if it would have to wait, or to wake a writer. */
INLINE bool observe(Value stream, Py_ssize_t stop)
{
    return stop <= NUMBER_IN(stream, seen) ||
           (has_type(stream, Pipe) && stop <= Py_SIZE(SLOT(stream, of_stream.buffer)) &&
            !has_waiter(stream, of_pipe.room) && store(&SLOT(stream, of_stream.seen), INT(stop)));
}

/* Views the characters that have arrived, if the stream is at rest. */
INLINE bool view_buffer(Value stream, Text *text)
{
    PyObject *buffer = SLOT(stream, of_stream.buffer);
    if (!PyByteArray_CheckExact(buffer) || !is_at_rest(stream))
        return false;
    text->bytes = (const byte *)PyByteArray_AS_STRING(buffer);
    text->length = Py_SIZE(buffer);
    text->is_ascii = false;
    return true;
}

/* Moves the focus to `stop`, past the items that have been taken, unless those are a signal. */
INLINE Value consumed(Value stream, Py_ssize_t stop, Value items)
{
    if (is_signal(items) || move_focus(stream, NUMBER_IN(stream, at), stop))
        return items;
    release(items);
    return RAISED;
}

/* The values from the focus on, or NULL unless those before `stop` may be read directly. */
INLINE PyObject **values_before(Value stream, Py_ssize_t stop)
{
    PyObject *buffer = SLOT(stream, of_stream.buffer);
    if (!PyList_CheckExact(buffer) ||
        (stop > NUMBER_IN(stream, values_end) && !(is_at_rest(stream) && observe(stream, stop))))
        return NULL;
    return ((PyListObject *)buffer)->ob_item + NUMBER_IN(stream, at);
}

/* Lets go of a structure in a pipe's history, if no mark or deadline can go back to it. Python does
 * so only hundreds of values later, when it has outlived the nursery and the processor's cache. */
INLINE void forget(Value stream, PyObject **passed)
{
    if ((has_type((Value)*passed, List) || is_record((Value)*passed)) && has_type(stream, Pipe) &&
        Py_SIZE(SLOT(stream, of_stream.anchors)) == 0 &&
        PyDict_GET_SIZE(SLOT(stream, of_stream.recorded)) == 0)
        store(passed, NIL);
}

static Value take_value(Value stream)
{
    if (!may_read(stream))
        return SLOW;
    Py_ssize_t at = NUMBER_IN(stream, at);
    PyObject **values = values_before(stream, at + 1);
    Value value = values ? consumed(stream, at + 1, load(*values)) : SLOW;
    if (!is_signal(value) && at > 0)
        forget(stream, values - 1); /* the value just read may yet get a mark */
    return value;
}

/* Calls a method of the pipe that is the first value, or gives SLOW unless the method is in C.
 * Such a method tells the collector that its caller holds each value: see kernel/c_slots.h. */
static Value call_pipe(Frame *caller, PyObject *name, int count, const Value *values)
{
    PyObject *method = PyErr_Occurred() ? NULL : PyObject_GetAttr((PyObject *)Pipe, name);
    Value result = method ? SLOW : RAISED;
    if (method != NULL && Py_IS_TYPE(method, &PyMethodDescr_Type)) {
        for (int i = 0; i < count; i++)
            keep(values[i]);
        result = call_python(caller, method, count, values);
        for (int i = 0; i < count; i++)
            release(values[i]);
    }
    Py_XDECREF(method);
    return result;
}

/* The next value of a stream. From a pipe, it may be waited for. */
static Value await_value(Frame *caller, Value stream)
{
    Value value = take_value(stream);
    bool may_wait = value == SLOW && has_type(stream, Pipe) && !FLAG_IN(stream, characters);
    return may_wait ? call_pipe(caller, read_value_name, 1, &stream) : value;
}

Value VERSION(processes, take_result)(Frame *caller, Value results)
{
    return await_value(caller, results);
}

/* For a pipe or a snapshot. A device's lines may end in other ways. */
static Value take_unsplit_line(Value stream)
{
    Text text;
    if (!(has_type(stream, Pipe) || has_type(stream, Stream)) || !view_buffer(stream, &text))
        return SLOW;
    Py_ssize_t at = NUMBER_IN(stream, at);
    const byte *end = memchr(text.bytes + at, '\n', horizon(at, text.length) - at);
    Py_ssize_t stop = end ? end + 1 - text.bytes : 0;
    if (end == NULL || !observe(stream, stop))
        return SLOW;
    return consumed(stream, stop, string_from(text.bytes + at, stop - 1 - at, false));
}

static Value take_line(Value stream)
{
    stream = stream == NIL ? (Value)standard_input : stream;
    if (!may_read(stream))
        return SLOW;
    PyObject *lines = SLOT(stream, of_stream.lines);
    intptr_t at = NUMBER_IN(stream, at);
    if (at != NUMBER_IN(stream, lines_at) || Py_SIZE(lines) == 0)
        return take_unsplit_line(stream);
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

/* The cursor holds the stream, and Python's iterator, which reads what is not simply there. */
static Value next_of_stream(Frame *caller, Cursor *cursor)
{
    Value stream = cursor->held[0], item = SLOW;
    if (*outranked_flag == Py_False && (!has_races || primitives_claim() == NIL))
        item = cursor->state ? take_line(stream) : take_value(stream);
    if (item != SLOW)
        return item;
    return PyErr_Occurred() ? RAISED : next_of_python(caller, object_of(cursor->held[1]));
}

/* For `!x`, where x is a stream, a process, or in Icon a file. */
static Value lines_cursor(Value x)
{
    Value stream = has_type(x, TextLines) ? (Value)SLOT(x, lines_stream_offset) : x;
    if (!is_plain_stream(stream) && !has_type(x, Process))
        return SLOW;
    int was_enabled = defer_collection();
    PyObject *iterator = PyObject_CallMethod(object_of(x), "elements", NULL);
    allow_collection(was_enabled);
    if (iterator == NULL)
        return RAISED;
    stream = has_type(x, Process) ? (Value)SLOT(x, process_results_offset) : stream;
    Value made = new_cursor(next_of_stream, stream, 0, 0);
    if (made != RAISED) {
        ((Cursor *)made)->held[1] = (Value)Py_NewRef(iterator);
        ((Cursor *)made)->state = FLAG_IN(stream, characters);
    }
    Py_DECREF(iterator);
    return made;
}

Value VERSION(keywords, input_stream)(void) { return (Value)Py_NewRef(standard_input); }
Value VERSION(keywords, output_stream)(void) { return (Value)Py_NewRef(standard_output); }
