/* Writing what fits in a buffer or a pipe: see compiler/fastpaths/streams.py, which these follow.
 */

static PyTypeObject *Output;

static struct {
    Py_ssize_t capacity, pending, held, error;
} of_output;

static Py_ssize_t output_offset, transcript_offset;

static void bind_writing(void)
{
    Output = imported_type("runtime.streams.output", "Output");
    FIND(of_output, Output, capacity), FIND(of_output, Output, pending);
    FIND(of_output, Output, held), FIND(of_output, Output, error);
    output_offset = slot_offset(Device, "output");
    transcript_offset = slot_offset(Device, "transcript");
}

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

/* Whether a write would neither be an error nor queue behind another. */
INLINE bool is_free_to_write(Value pipe)
{
    return SLOT(pipe, of_pipe.ended) == Py_False &&
           count_in(SLOT(SLOT(pipe, of_pipe.writing), lock_count_offset)) != 0;
}

/* `Pipe.put_text`, if there is room. */
static Value put_text(Frame *caller, Value pipe, int count, const Value *values)
{
    if (!is_free_to_write(pipe) || !is_compact(SLOT(pipe, of_pipe.bound)))
        return SLOW;
    Value text = joined(count, values, "", "");
    if (is_signal(text))
        return text;
    PyObject *buffer = SLOT(pipe, of_stream.buffer);
    Py_ssize_t start = Py_SIZE(buffer), length = length_of(text);
    Py_ssize_t taken = Py_MAX(NUMBER_IN(pipe, seen), NUMBER_IN(pipe, at));
    Value result = INT(length);
    if (start + length > taken + count_in(SLOT(pipe, of_pipe.bound)))
        result = SLOW;
    else if (has_waiter(pipe, of_pipe.arrival))
        result = call_pipe(caller, put_text_name, 2, VALUES(pipe, text));
    else if (PyByteArray_Resize(buffer, start + length) < 0)
        result = RAISED;
    else
        copy_bytes((byte *)PyByteArray_AS_STRING(buffer) + start, bytes_of(text), length);
    release(text);
    return result;
}

static Value put_value(Value pipe, Value x)
{
    PyObject *buffer = SLOT(pipe, of_stream.buffer);
    if (!PyList_CheckExact(buffer) || Py_SIZE(buffer) >= count_in(SLOT(pipe, of_pipe.room_end)))
        return SLOW;
    return append((PyListObject *)buffer, x) ? INT(1) : RAISED;
}

/* `Pipe.put`, if there is room, or a reader waits for just this value. */
static Value hand_over(Frame *caller, Value pipe, Value x)
{
    if (!has_waiter(pipe, of_pipe.arrival))
        return put_value(pipe, x);
    if (!is_free_to_write(pipe) || lent(SLOT(pipe, of_pipe.wanted)) != INT(1))
        return SLOW;
    Value outcome = call_pipe(caller, put_name, 2, VALUES(pipe, x));
    return is_signal(outcome) ? outcome : INT(1);
}

/* Does what `_produce` in runtime/kernel/processes.py does with a result, if there is room. */
static Value pass_on_result(Value result)
{
    PyObject *results = of_current(process_results_offset);
    bool has_pipe = results != NULL && Py_IS_TYPE(results, Pipe);
    return has_pipe ? put_value((Value)results, result) : SLOW;
}

/* Whether `Device.write` would do no more than add to the device's output. */
static bool only_buffers(Value device)
{
    PyObject *output = SLOT(device, output_offset);
    return device != (Value)standard_error && Py_SIZE(SLOT(device, of_stream.buffer)) == 0 &&
           SLOT(device, transcript_offset) == Py_None && Py_IS_TYPE(output, Output) &&
           SLOT(output, of_output.error) == Py_None;
}

Small VERSION(streams, write)(Frame *caller, int count, const Value *rest)
{
    bool names_pipe = count > 0 && has_type(rest[0], Pipe);
    if (names_pipe && !FLAG_IN(rest[0], characters))
        return count == 2 ? hand_over(caller, rest[0], rest[1]) : SLOW;
    bool names_device = count > 0 && has_type(rest[0], Device) && only_buffers(rest[0]);
    for (int i = names_pipe || names_device; i < count; i++)
        if (!is_string(rest[i]) && !is_small(rest[i]))
            return SLOW;
    if (names_pipe)
        return put_text(caller, rest[0], count - 1, rest + 1);
    Value device = names_device ? rest[0] : (Value)standard_output;
    return buffer_text(device, count - names_device, rest + names_device, "");
}
