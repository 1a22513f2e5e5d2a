/* Making a stream of a short string or list: see runtime/streams/snapshots.py. */

static PyObject *text_snapshot, *values_snapshot; /* empty ones, as prototypes */
static Py_ssize_t longest_copied, stream_tally_offset;

/* Called when it is first needed, so that other programs need not import the module. */
static NOINLINE bool bind_snapshots(void)
{
    int was_enabled = defer_collection();
    longest_copied = imported_integer("runtime.streams.snapshots", "_CHEAP_TO_COPY");
    stream_tally_offset = slot_offset(Stream, "tally");
    PyObject *snapshot_of = imported("runtime.streams.snapshots", "snapshot_of");
    if (snapshot_of && (text_snapshot = retain(PyObject_CallFunction(snapshot_of, "s", ""))))
        values_snapshot = retain(PyObject_CallFunction((PyObject *)Stream, "[]O", Py_True));
    allow_collection(was_enabled);
    return values_snapshot != NULL;
}

static Value snapshot_of_text(Value text)
{
    Value made = copy_of_prototype(text_snapshot, stream_tally_offset), size = INT(length_of(text));
    if (made == RAISED)
        return RAISED;
    PyObject *buffer = PyByteArray_FromStringAndSize((char *)bytes_of(text), length_of(text));
    return completed(made, fill_slot(made, of_stream.buffer, buffer) &&
                               store(&SLOT(made, of_stream.seen), size) &&
                               store(&SLOT(made, of_stream.window), text) &&
                               store(&SLOT(made, of_stream.window_end), size));
}

static Value snapshot_of_values(const Elements *list)
{
    Value made = copy_of_prototype(values_snapshot, stream_tally_offset);
    if (made == RAISED)
        return RAISED;
    PyListObject *buffer = (PyListObject *)SLOT(made, of_stream.buffer);
    if (!make_room(buffer, list->size))
        return completed(made, false);
    copy_objects(buffer->ob_item, list->items + 1, list->size);
    Py_SET_SIZE(buffer, list->size);
    return completed(made, store(&SLOT(made, of_stream.seen), INT(list->size)));
}

static Value stream_of(Value x)
{
    Elements list;
    if (is_plain_stream(x))
        return keep(x);
    if (unlikely(values_snapshot == NULL) && !bind_snapshots())
        return RAISED;
    if (is_string(x))
        return length_of(x) <= longest_copied ? snapshot_of_text(x) : SLOW;
    return get_elements(x, &list) && !is_long(list.size) ? snapshot_of_values(&list) : SLOW;
}

Value VERSION(backtracking, stream_subject)(Value x) { return stream_of(x); }
Value VERSION(streams, stream)(Value x) { return stream_of(x); }
