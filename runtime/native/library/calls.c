/* Calls of what is not known until run time: see stdlib/invocation.py. */

enum { MOST_SPREAD = 32 };

static Py_ssize_t entry_offset, variable_entry_offset, arity_offset, takes_variables_offset;
static PyObject *version_for;   /* the Python function that names a procedure's C version */
static PyObject *entry_numbers; /* for each function or operator, its index in `dynamic_entries` */

static void bind_calls(void)
{
    Procedure = imported_type("runtime.values.procedures", "Procedure");
    entry_offset = slot_offset(Procedure, "entry");
    variable_entry_offset = slot_offset(Procedure, "variable_entry");
    arity_offset = slot_offset(Procedure, "arity");
    takes_variables_offset = slot_offset(Procedure, "takes_variables");
    entry_numbers = PyDict_New();
}

/* Gives a borrowed index, which is that of the table's end if there is no C version. */
static NOINLINE PyObject *find_dynamic_entry(Frame *caller, Value procedure)
{
    Value name = call_python(caller, version_for, 1, &procedure);
    if (name == RAISED)
        return NULL;
    const DynamicEntry *entry = dynamic_entries;
    while (entry->name != NULL && strcmp(entry->name, (const char *)bytes_of(name)) != 0)
        entry++;
    release(name);
    PyObject *number = box(INT(entry - dynamic_entries)); /* which is small enough to be shared */
    Py_DECREF(number);
    return PyDict_SetItem(entry_numbers, object_of(procedure), number) == 0 ? number : NULL;
}

/* Calls a routine whose last parameter collects the remaining arguments. */
static NOINLINE Value call_collecting(Frame *caller, Routine *routine, int count, const Value *given)
{
    int fixed = routine->parameter_count - 1;
    Value rest = primitives_make_list(Py_MAX(0, count - fixed), given + Py_MIN(fixed, count));
    if (rest == RAISED)
        return RAISED;
    for (int i = 0; i < fixed; i++)
        arguments[i] = i < count ? keep(given[i]) : NIL;
    arguments[fixed] = rest;
    return routine->generates ? new_generator(routine) : routine->code(caller);
}

INLINE PyObject *entry_for(Value procedure, Value variables)
{
    return SLOT(procedure, variables == INT(0) ? entry_offset : variable_entry_offset);
}

/* Gives a result, FAILED, RAISED or an iterator of results. */
static Value call_procedure(Frame *caller, Value procedure, Value variables, int count,
                            const Value *given)
{
    PyObject *entry = entry_for(procedure, variables);
    if (likely(Py_IS_TYPE(entry, &RoutineType))) {
        Routine *routine = ((RoutineObject *)entry)->routine;
        if (is_negative(SLOT(procedure, arity_offset)))
            return call_collecting(caller, routine, count, given);
        return call_routine(caller, routine, count, given);
    }
    PyObject *owner = PyMethod_Check(entry) ? PyMethod_GET_SELF(entry) : NULL;
    if (owner != NULL && PyType_Check(owner) && ((PyTypeObject *)owner)->tp_base == Record)
        return construct((PyTypeObject *)owner, count, given);
    PyObject *number = PyDict_GetItemWithError(entry_numbers, object_of(procedure));
    if (number == NULL && (number = find_dynamic_entry(caller, procedure)) == NULL)
        return RAISED;
    const DynamicEntry *version = &dynamic_entries[count_in(number)];
    Value result = version->call ? version->call(caller, count, given) : SLOW;
    if (result != SLOW)
        return result;
    return PyErr_Occurred() ? RAISED : call_python(caller, entry, count, given);
}

/* A procedure stands for its own entry, so that `invoke` can see what kind it is. */
Value VERSION(invocation, entry_of)(Value callee, Value count, Value variables, Value dialect,
                                    Value named)
{
    if (!has_type(callee, Procedure))
        return SLOW;
    PyObject *entry = entry_for(callee, variables);
    if (entry == SLOT(callee, entry_offset))
        return keep(callee);
    return is_negative(SLOT(callee, arity_offset)) ? SLOW : (Value)Py_NewRef(entry);
}

Value VERSION(invocation, invoke)(Frame *caller, Value entry, int count, const Value *rest)
{
    if (has_type(entry, Procedure))
        return call_procedure(caller, entry, INT(0), count, rest);
    if (has_type(entry, &RoutineType))
        return call_routine(caller, ((RoutineObject *)entry)->routine, count, rest);
    return call_python(caller, object_of(entry), count, rest);
}

Small VERSION(invocation, require_callee)(Value callee, int count, const Value *rest)
{
    return callee == NIL ? SLOW : NIL;
}

/* Takes the references in `values`. If one is a signal, Python does the call instead. */
static Value call_with_owned(Frame *caller, Value callee, Value variables, int count, Value *values)
{
    Value result = NIL;
    for (int i = 0; i < count; i++)
        if (is_signal(values[i]))
            result = SLOW;
    if (result == NIL)
        result = call_procedure(caller, callee, variables, count, values);
    for (int i = 0; i < count; i++)
        release(values[i]);
    return result;
}

Value VERSION(invocation, spread)(Frame *caller, Value callee, Value list, Value variables,
                                  Value dialect)
{
    Elements given;
    if (!has_type(callee, Procedure) || !get_elements(list, &given) || given.size > MOST_SPREAD)
        return SLOW;
    Value values[given.size + 1];
    for (Py_ssize_t i = 0; i < given.size; i++)
        values[i] = load(given.items[i + 1]);
    return call_with_owned(caller, callee, variables, given.size, values);
}

Value VERSION(invocation, call_with_variables)(Frame *caller, Value callee, Value variables,
                                               Value dialect, int count, const Value *rest)
{
    if (!has_type(callee, Procedure) || SLOT(callee, takes_variables_offset) != Py_False ||
        count > MOST_SPREAD)
        return SLOW;
    Value values[count + 1];
    for (int i = 0; i < count; i++)
        values[i] = variables_dereference(rest[i]);
    return call_with_owned(caller, callee, variables, count, values);
}

Value VERSION(primitives, single_result)(Value outcome, bool wanted)
{
    if (has_type(outcome, &FrameType) || has_type(outcome, &CursorType) || has_type(outcome, &PyGen_Type))
        return FAILED;
    return wanted ? keep(outcome) : NIL;
}
