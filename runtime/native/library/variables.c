/* Variables as objects: see runtime/values/variables.py. */

static PyTypeObject *SharedLocal, *ElementVariable, *EntryVariable, *FieldVariable;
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

Value VERSION(primitives, field_variable)(Value record, Value slot)
{
    return new_pair(FieldVariable, field_record_offset, record, field_slot_offset, slot);
}

Value VERSION(elements, as_variable)(Value whole, Value container, Value index)
{
    Elements list;
    intptr_t n;
    if (has_type(container, Table))
        return new_pair(EntryVariable, entry_table_offset, container, entry_key_offset, index);
    if (container == (Value)Detached)
        return keep(index);
    if (is_string(container) && !is_instance(whole, Variable))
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

Value VERSION(variables, dereference)(Value result)
{
    if (!is_variable(result))
        return keep(result);
    PyObject **place = place_of(result);
    if (place != NULL || !has_type(result, EntryVariable))
        return place ? load(*place) : SLOW;
    Value key = load(SLOT(result, entry_key_offset));
    Value x = look_up((Value)SLOT(result, entry_table_offset), key);
    release(key);
    return x;
}

Value VERSION(variables, dereference_if_local)(Value result)
{
    if (has_type(result, SharedLocal))
        return primitives_cell_value(result);
    return !is_variable(result) || place_of(result) ? keep(result) : SLOW;
}

Small VERSION(elements, assign)(Value target, Value x)
{
    if (has_type(target, EntryVariable)) {
        Value key = load(SLOT(target, entry_key_offset));
        Value outcome = enter_key((Value)SLOT(target, entry_table_offset), key, x);
        release(key);
        return outcome;
    }
    PyObject **place = place_of(target);
    if (place == NULL)
        return SLOW;
    bool is_stored = store(place, x);
    if (is_stored && has_type(target, ElementVariable))
        is_stored = store(&SLOT(target, last_offset), x);
    return is_stored ? NIL : RAISED;
}
