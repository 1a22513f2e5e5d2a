/* For c_versions.c: what bytecode needs of the library, and native code does in another way. */

/* Fast paths count and set the items of any list. For OffsetItems, these spare a call of Python. */

static Py_ssize_t count_offset_items(PyObject *items)
{
    return Py_SIZE(SLOT(items, data_offset)) - count_in(SLOT(items, head_offset));
}

static objobjargproc set_offset_item_in_python;

static int set_offset_item(PyObject *items, PyObject *index, PyObject *x)
{
    Elements elements;
    Value i = lent(index);
    if (x == NULL || !is_small(i) || !get_offset_elements(items, &elements) ||
        !index_among(small_of(i), elements.size))
        return set_offset_item_in_python(items, index, x);
    Py_SETREF(elements.items[index_among(small_of(i), elements.size)], Py_NewRef(x));
    return 0;
}

/* What bytecode keeps in Python, where native code keeps it in C */

static PyObject *scan;
static PyTypeObject *NamedVariable;
static Py_ssize_t subject_offset, position_offset, namespace_offset, name_key_offset;

static void bind_bytecode(void)
{
    scan = imported("runtime.scanning", "scan");
    PyTypeObject *Environment = imported_type("runtime.scanning", "_Environment");
    subject_offset = slot_offset(Environment, "subject");
    position_offset = slot_offset(Environment, "pos");
    NamedVariable = imported_type("runtime.values.variables", "NamedVariable");
    namespace_offset = slot_offset(NamedVariable, "namespace");
    name_key_offset = slot_offset(NamedVariable, "key");
    /* Bytecode reads a list with an offset through Python, so only a long one is given one. */
    most_to_move = imported_integer("runtime.values.lists", "SHORT_LIST");
    fewest_with_offset = most_to_move / 2;
    set_offset_item_in_python = OffsetItems->tp_as_mapping->mp_ass_subscript;
    OffsetItems->tp_as_mapping->mp_ass_subscript = set_offset_item;
    OffsetItems->tp_as_sequence->sq_length = count_offset_items;
}

static Value current_subject(void) { return (Value)SLOT(scan, subject_offset); }
static Value current_position(void) { return lent(SLOT(scan, position_offset)); }
static Value lines_cursor(Value x) { return SLOW; }

static PyObject *namespace_of(Value variable)
{
    PyObject *names = has_type(variable, NamedVariable) ? SLOT(variable, namespace_offset) : NULL;
    return names && PyDict_CheckExact(names) ? names : NULL;
}

static Value get_named(Value variable)
{
    PyObject *names = namespace_of(variable);
    PyObject *x = names ? PyDict_GetItemWithError(names, SLOT(variable, name_key_offset)) : NULL;
    return x ? substrings_unshared(lent(x)) : SLOW;
}

static Value set_named(Value variable, Value x)
{
    PyObject *names = namespace_of(variable), *boxed = names ? box(x) : NULL;
    if (boxed == NULL)
        return SLOW;
    int status = PyDict_SetItem(names, SLOT(variable, name_key_offset), boxed);
    Py_DECREF(boxed);
    return status < 0 ? RAISED : NIL;
}

/* The versions of functions that only bytecode calls */

static Value unless_failed(Value result) { return result == FAILED ? SLOW : result; }

static Value VERSION(convert, to_string)(Value x)
{
    return has_type(x, Substring) ? keep(x) : required_string(x);
}

static Value VERSION(convert, to_number)(Value x) { return unless_failed(number_of(x)); }
static Value VERSION(convert, to_integer)(Value x) { return unless_failed(conversions_integer(x)); }
static Value VERSION(convert, to_real)(Value x) { return unless_failed(conversions_real(x)); }
static Value VERSION(convert, to_cset)(Value x) { return unless_failed(cset_of(x)); }

static Value VERSION(elements, exchanged_from_end)(Value whole, Value container, Value i,
                                                   Value other, Value j)
{
    return primitives_exchanged(whole, container, i, other, j);
}

/* Sets &pos to `target`, unless that is a signal. */
static Value move_to(Value target)
{
    Value text = is_signal(target)
                     ? target
                     : primitives_between(current_subject(), current_position(), target);
    if (!is_signal(text) && !store(&SLOT(scan, position_offset), target))
        assign(&text, RAISED);
    return text;
}

static Value VERSION(string_scanning, tab)(Value i)
{
    return move_to(scanning_tab_target(i, current_subject()));
}

static Value VERSION(string_scanning, move)(Value distance)
{
    return move_to(scanning_move_target(distance, current_subject(), current_position()));
}

static Value VERSION(operators, _tab_match)(Value text)
{
    return move_to(scanning_match_target(text, current_subject(), current_position()));
}

static Value VERSION(lists, new_list)(Value values)
{
    if (!has_type(values, &PyTuple_Type) && !has_type(values, &PyList_Type))
        return SLOW;
    return list_of_objects(PySequence_Fast_ITEMS(object_of(values)), Py_SIZE(object_of(values)));
}

static Value VERSION(errors, converts_to_failure)(Value error)
{
    Value allowance = error_allowance();
    if (!has_type(error, (PyTypeObject *)IconError) || !is_small(allowance) || allowance == INT(0))
        return SLOW;
    PyException_SetTraceback(object_of(error), Py_None);
    PyException_SetCause(object_of(error), NULL);
    PyException_SetContext(object_of(error), NULL);
    Value less = integer_value(small_of(allowance) - 1);
    bool is_stored = less != RAISED && store(&SLOT(error_state, allowance_offset), less) &&
                     store(&SLOT(error_state, last_error_offset), error);
    release(less);
    return is_stored ? (Value)Py_NewRef(Py_True) : RAISED;
}

/* The constructor of a record is a method of its class. */
static Value VERSION(records, construct)(PyObject *method, Py_ssize_t count, PyObject *const *given)
{
    return construct((PyTypeObject *)PyMethod_GET_SELF(method), count, (const Value *)given);
}
