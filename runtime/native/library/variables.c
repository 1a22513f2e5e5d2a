/* Variables as objects: see runtime/values/variables.py. */

static PyTypeObject *SharedLocal, *ElementVariable, *EntryVariable, *FieldVariable;
static PyTypeObject *SubstringVariable;
static Py_ssize_t whole_offset, span_offset;
static Py_ssize_t cell_value_offset, cell_title_offset;
static Py_ssize_t owner_offset, place_offset, last_offset;
static Py_ssize_t entry_table_offset, entry_key_offset, field_record_offset, field_slot_offset;

static void bind_variables(void)
{
    const char *module = "runtime.values.variables";
    Variable = imported_type(module, "Variable");
    SharedLocal = imported_type(module, "SharedLocal");
    cell_value_offset = slot_offset(SharedLocal, "value");
    cell_title_offset = slot_offset(SharedLocal, "title");
    ElementVariable = imported_type(module, "ElementVariable");
    owner_offset = slot_offset(ElementVariable, "owner");
    place_offset = slot_offset(ElementVariable, "place");
    last_offset = slot_offset(ElementVariable, "last");
    EntryVariable = imported_type(module, "EntryVariable");
    entry_table_offset = slot_offset(EntryVariable, "table");
    entry_key_offset = slot_offset(EntryVariable, "key");
    FieldVariable = imported_type(module, "FieldVariable");
    field_record_offset = slot_offset(FieldVariable, "record");
    field_slot_offset = slot_offset(FieldVariable, "slot");
    SubstringVariable = imported_type(module, "SubstringVariable");
    whole_offset = slot_offset(SubstringVariable, "whole");
    span_offset = slot_offset(SubstringVariable, "span");
}

static Value new_pair(PyTypeObject *type, Py_ssize_t first, Value x, Py_ssize_t second, Value y)
{
    PyObject *made = new_object(type);
    if (made != NULL && !(store(&SLOT(made, first), x) && store(&SLOT(made, second), y)))
        Py_CLEAR(made);
    return owned(made);
}

Value VERSION(primitives, make_cell)(Value x, Value name)
{
    return new_pair(SharedLocal, cell_value_offset, x, cell_title_offset, name);
}

Value VERSION(primitives, cell_value)(Value cell)
{
    return has_type(cell, SharedLocal) ? load(SLOT(cell, cell_value_offset)) : SLOW;
}

Small VERSION(primitives, set_cell)(Value cell, Value x)
{
    if (!has_type(cell, SharedLocal))
        return SLOW;
    return store(&SLOT(cell, cell_value_offset), x) ? NIL : RAISED;
}

Value VERSION(primitives, expose_cell)(Value cell) { return keep(cell); }

/* `find_field` needs the interned name, which a `Field` has. */
Value VERSION(primitives, field_variable)(Value record, Field *field)
{
    return new_pair(FieldVariable, field_record_offset, record, field_slot_offset,
                    (Value)field->name);
}

static Value substring_variable(Value whole, Value container, Value index)
{
    Extent part;
    if (!get_span(container, index, &part))
        return SLOW;
    if (has_type(whole, SubstringVariable)) {
        part.start += count_in(SLOT(SLOT(whole, span_offset), span_start_offset));
        whole = (Value)SLOT(whole, whole_offset);
    }
    Value span = new_span_object(part.start, part.length);
    if (span == RAISED)
        return RAISED;
    Value variable = new_pair(SubstringVariable, whole_offset, whole, span_offset, span);
    release(span);
    return variable;
}

static Value subscripted_field_variable(Value record, Value index)
{
    Shape *shape = shape_of(Py_TYPE(object_of(record)));
    Py_ssize_t number = field_number(shape, index);
    if (number <= 0)
        return SLOW;
    Field field = {.name = PyTuple_GET_ITEM(shape->slot_names, number - 1)};
    return primitives_field_variable(record, &field);
}

Value VERSION(elements, as_variable)(Value whole, Value container, Value index)
{
    Elements list;
    intptr_t n;
    if (has_type(container, Table))
        return new_pair(EntryVariable, entry_table_offset, container, entry_key_offset, index);
    if (container == (Value)Detached)
        return keep(index);
    if (is_record(container))
        return subscripted_field_variable(container, index);
    if (is_string(container) && is_variable(whole))
        return substring_variable(whole, container, index);
    if (is_string(container))
        return elements_fetch_substring(whole == NIL ? container : whole, container, index);
    if (!get_elements(container, &list) || !get_word(index, &n) || !(n = index_among(n, list.size)))
        return SLOW;
    Value place = INT(n + shift_of(container));
    Value variable = new_pair(ElementVariable, owner_offset, container, place_offset, place);
    if (variable != RAISED)
        SLOT(variable, last_offset) = Py_NewRef(list.items[n]);
    return variable;
}

/* Where a variable's value lies, or NULL if it has no such place or that is left to Python. */
static PyObject **place_of(Value variable)
{
    Elements list;
    if (has_type(variable, SharedLocal))
        return &SLOT(variable, cell_value_offset);
    if (has_type(variable, FieldVariable)) {
        Value record = (Value)SLOT(variable, field_record_offset);
        Field field = {.name = SLOT(variable, field_slot_offset)};
        return find_field(record, &field) ? &SLOT(record, field.offset) : NULL;
    }
    if (!has_type(variable, ElementVariable))
        return NULL;
    Value owner = (Value)SLOT(variable, owner_offset);
    if (!get_elements(owner, &list))
        return NULL;
    intptr_t index = count_in(SLOT(variable, place_offset)) - shift_of(owner);
    return index > 0 && index <= list.size ? &list.items[index] : NULL;
}

/* No class of variable is more than two steps from Variable, even when it is watched. */
INLINE bool is_variable(Value x)
{
    PyTypeObject *base = is_object(x) ? Py_TYPE(object_of(x))->tp_base : NULL;
    return base != NULL && (base == Variable || base->tp_base == Variable);
}

static Value get_entry(Value variable)
{
    Value key = load(SLOT(variable, entry_key_offset));
    Value x = look_up((Value)SLOT(variable, entry_table_offset), key);
    release(key);
    return x;
}

static Value get_substring(Value variable)
{
    Value whole = variables_dereference((Value)SLOT(variable, whole_offset));
    if (is_signal(whole))
        return whole;
    Value part = elements_fetch_substring(whole, whole, (Value)SLOT(variable, span_offset));
    release(whole);
    return part;
}

Value VERSION(variables, dereference)(Value result)
{
    if (!is_variable(result))
        return keep(result);
    PyObject **place = place_of(result);
    return place                                 ? load(*place)
           : has_type(result, EntryVariable)     ? get_entry(result)
           : has_type(result, SubstringVariable) ? get_substring(result)
                                                 : get_named(result);
}

/* The collector gives a subclass to a local that it is watching. */
Value VERSION(variables, dereference_if_local)(Value result)
{
    if (!is_variable(result))
        return keep(result);
    Value whole = has_type(result, SubstringVariable) ? (Value)SLOT(result, whole_offset) : result;
    if (Py_TYPE(object_of(whole))->tp_base != Variable)
        return SLOW;
    return has_type(whole, SharedLocal) ? variables_dereference(result) : keep(result);
}

/* The span changes only once the string has, so that Python can start again after SLOW. */
static Value set_substring(Value variable, Value part)
{
    Value owner = (Value)SLOT(variable, whole_offset), span = (Value)SLOT(variable, span_offset);
    Value whole = is_string(part) ? variables_dereference(owner) : SLOW;
    if (is_signal(whole))
        return whole;
    Value text = elements_replace_substring(whole, whole, span, part);
    release(whole);
    if (is_signal(text))
        return text;
    Value resized = new_span_object(count_in(SLOT(span, span_start_offset)), length_of(part));
    Value outcome = resized == RAISED ? RAISED : elements_assign(owner, text);
    if (outcome == NIL)
        store(&SLOT(variable, span_offset), resized);
    release(resized);
    release(text);
    return outcome;
}

Small VERSION(elements, assign)(Value target, Value x)
{
    if (has_type(target, SubstringVariable))
        return set_substring(target, x);
    if (has_type(target, EntryVariable)) {
        Value key = load(SLOT(target, entry_key_offset));
        Value outcome = enter_key((Value)SLOT(target, entry_table_offset), key, x);
        release(key);
        return outcome;
    }
    PyObject **place = place_of(target);
    if (place == NULL)
        return set_named(target, x);
    bool is_stored = store(place, x);
    if (is_stored && has_type(target, ElementVariable))
        is_stored = store(&SLOT(target, last_offset), x);
    return is_stored ? NIL : RAISED;
}

static Value name_of_field(Value variable)
{
    Value record = (Value)SLOT(variable, field_record_offset);
    Value slot = (Value)SLOT(variable, field_slot_offset);
    Shape *shape = is_record(record) ? shape_of(Py_TYPE(object_of(record))) : NULL;
    const Py_ssize_t prefix = strlen("f_");
    Value name = shape ? substring(slot, prefix, length_of(slot) - prefix) : SLOW;
    if (!is_signal(name))
        assign(&name, joined(3, VALUES((Value)shape->name, (Value)characters['.'], name), "", ""));
    return name;
}

Value VERSION(introspection, name)(Value variable)
{
    if (has_type(variable, SharedLocal))
        return load(SLOT(variable, cell_title_offset));
    if (has_type(variable, FieldVariable))
        return name_of_field(variable);
    if (has_type(variable, ElementVariable)) {
        intptr_t shift = shift_of((Value)SLOT(variable, owner_offset));
        return joined(1, VALUES(INT(count_in(SLOT(variable, place_offset)) - shift)), "L[", "]");
    }
    if (!has_type(variable, EntryVariable))
        return SLOW;
    Value name = conversions_image_(lent(SLOT(variable, entry_key_offset)));
    if (!is_signal(name))
        assign(&name, joined(1, &name, "T[", "]"));
    return name;
}
