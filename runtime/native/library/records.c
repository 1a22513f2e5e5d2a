/* Records: see conicon/runtime/values/records.py. */

enum { SHAPE_BUCKETS = 256 };

static Shape *shapes[SHAPE_BUCKETS];

static void bind_records(void)
{
    Record = imported_type("runtime.values.records", "Record");
    record_serial_offset = slot_offset(Record, "serial");
}

INLINE Shape **bucket_of(PyTypeObject *type)
{
    return &shapes[(uintptr_t)type / 64 % SHAPE_BUCKETS];
}

INLINE Shape *known_shape(PyTypeObject *type)
{
    Shape *shape = *bucket_of(type);
    while (shape != NULL && shape->type != type)
        shape = shape->next;
    return shape;
}

static NOINLINE Shape *new_shape(PyTypeObject *type)
{
    PyObject *names = attribute(type, "slots");
    if (names == NULL)
        return NULL;
    Py_ssize_t count = PyTuple_GET_SIZE(names);
    Shape *shape = PyMem_RawCalloc(1, sizeof *shape + count * sizeof *shape->offsets);
    if (shape == NULL)
        return (Shape *)PyErr_NoMemory();
    shape->type = (PyTypeObject *)Py_NewRef(type);
    shape->name = attribute(type, "type_name");
    shape->serials = attribute(type, "serials");
    shape->slot_names = names;
    shape->count = count;
    for (Py_ssize_t i = 0; i < count; i++) {
        PyUnicode_InternInPlace(&PyTuple_GET_ITEM(names, i)); /* so that `==` can compare them */
        shape->offsets[i] = slot_offset(type, (char *)bytes_of((Value)PyTuple_GET_ITEM(names, i)));
    }
    if (PyErr_Occurred())
        return NULL;
    shape->next = *bucket_of(type);
    return *bucket_of(type) = shape;
}

static Shape *shape_of(PyTypeObject *type)
{
    Shape *shape = known_shape(type);
    return likely(shape != NULL) ? shape : new_shape(type);
}

/* A record whose fields the caller must set. */
static Value new_record(Shape *shape)
{
    PyObject *record =
        shape->spare_count ? shape->spares[--shape->spare_count] : new_object(shape->type);
    PyObject *serial = record ? Py_TYPE(shape->serials)->tp_iternext(shape->serials) : NULL;
    if (serial == NULL) {
        Py_XDECREF(record);
        return RAISED;
    }
    Py_XSETREF(SLOT(record, record_serial_offset), serial);
    return (Value)record;
}

/* A spare record has all its fields, so it does no harm if a collector meets it. */
static bool recycle_record(PyObject *record)
{
    Shape *shape = known_shape(Py_TYPE(record));
    if (shape == NULL)
        return false;
    for (Py_ssize_t i = 0; i < shape->count; i++) {
        PyObject *field = SLOT(record, shape->offsets[i]);
        SLOT(record, shape->offsets[i]) = Py_NewRef(Py_None);
        if (field != NULL)
            let_go(field);
    }
    if (shape->spare_count == MOST_SPARE_RECORDS)
        return false;
    shape->spares[shape->spare_count++] = record;
    return true;
}

static Value construct(PyTypeObject *type, int count, const Value *values)
{
    Shape *shape = shape_of(type);
    Value record = shape ? new_record(shape) : RAISED;
    for (Py_ssize_t i = 0; record != RAISED && i < shape->count; i++) {
        if (!store(&SLOT(record, shape->offsets[i]), i < count ? values[i] : NIL)) {
            release(record);
            return RAISED;
        }
    }
    return record;
}

static Value copy_record(Value original)
{
    Shape *shape = shape_of(Py_TYPE(object_of(original)));
    Value record = shape ? new_record(shape) : RAISED;
    for (Py_ssize_t i = 0; record != RAISED && i < shape->count; i++)
        Py_XSETREF(SLOT(record, shape->offsets[i]), Py_NewRef(SLOT(original, shape->offsets[i])));
    return record;
}

Value VERSION(primitives, make_record)(Value kind, Value serials)
{
    Shape *shape = shape_of((PyTypeObject *)kind);
    return shape ? new_record(shape) : RAISED;
}

static NOINLINE bool find_field(Value record, Field *field)
{
    Shape *shape = is_record(record) ? shape_of(Py_TYPE(object_of(record))) : NULL;
    for (Py_ssize_t i = 0; shape != NULL && i < shape->count; i++) {
        if (PyTuple_GET_ITEM(shape->slot_names, i) == field->name) {
            field->type = shape->type;
            field->offset = shape->offsets[i];
            return true;
        }
    }
    return false;
}

INLINE bool has_field(Value record, Field *field)
{
    return likely(has_type(record, field->type)) || find_field(record, field);
}

INLINE Value read_field(Value record, Field *field, bool wanted)
{
    return !has_field(record, field) ? SLOW : wanted ? load(SLOT(record, field->offset)) : NIL;
}

INLINE Value write_field(Value record, Field *field, Value x)
{
    return !has_field(record, field) ? SLOW : store(&SLOT(record, field->offset), x) ? NIL : RAISED;
}

Value VERSION(primitives, get_field)(Value record, Field *field)
{
    return read_field(record, field, true);
}

Value VERSION(elements, field)(Value record, Field *field, Value name, bool wanted)
{
    Value x = read_field(record, field, wanted);
    return unlikely(x == SLOW) && !is_instance(record, Record) ? refuse(107, record) : x;
}

Small VERSION(primitives, set_field)(Value record, Field *field, Value x)
{
    return write_field(record, field, x);
}

Value VERSION(members, member)(Value owner, Field *field, Value name)
{
    return read_field(owner, field, true);
}

Small VERSION(members, check_member)(Value owner, Field *field, Value name)
{
    return read_field(owner, field, false);
}

Small VERSION(members, set_member)(Value owner, Field *field, Value x)
{
    return write_field(owner, field, x);
}

Small VERSION(members, vacate_member)(Value owner, Field *field)
{
    return write_field(owner, field, NIL);
}
