/* Calls of what is not known until run time: see stdlib/invocation.py. */

enum { MOST_SPREAD = 32 };

static Py_ssize_t entry_offset, variable_entry_offset, arity_offset, takes_variables_offset;
static PyObject *version_for;     /* the Python function that names a procedure's C version */
static PyObject *entry_addresses; /* of the DynamicEntry of each function or operator */
static PyObject *meanings, *learn_meaning; /* see `Extension` */
static PyObject *icon_dialect, *conicon_dialect;

static void bind_calls(void)
{
    Procedure = imported_type("runtime.values.procedures", "Procedure");
    entry_offset = slot_offset(Procedure, "entry");
    variable_entry_offset = slot_offset(Procedure, "variable_entry");
    arity_offset = slot_offset(Procedure, "arity");
    takes_variables_offset = slot_offset(Procedure, "takes_variables");
    icon_dialect = imported("runtime.declare", "ICON");
    conicon_dialect = imported("runtime.declare", "CONICON");
    entry_addresses = retain(PyDict_New());
}

/* Gives the end of the table if the name is not in it. */
static const DynamicEntry *entry_named(const DynamicEntry *entry, Value name)
{
    while (entry->name != NULL && strcmp(entry->name, (const char *)bytes_of(name)) != 0)
        entry++;
    return entry;
}

static NOINLINE const DynamicEntry *find_dynamic_entry(Frame *caller, Value procedure)
{
    Value name = call_python(caller, version_for, 1, &procedure);
    if (name == RAISED)
        return NULL;
    const DynamicEntry *entry = entry_named(dynamic_entries, name);
    if (entry->name == NULL)
        entry = entry_named(procedure_entries, name);
    release(name);
    PyObject *address = PyLong_FromVoidPtr((void *)entry);
    if (address == NULL || PyDict_SetItem(entry_addresses, object_of(procedure), address) < 0)
        entry = NULL;
    Py_XDECREF(address);
    return entry;
}

/* Calls a routine whose last parameter collects the remaining arguments. */
static NOINLINE Value call_collecting(Frame *caller, Routine *routine, int count,
                                      const Value *given)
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
    PyObject *address = PyDict_GetItemWithError(entry_addresses, object_of(procedure));
    const DynamicEntry *version =
        address ? PyLong_AsVoidPtr(address) : find_dynamic_entry(caller, procedure);
    if (version == NULL)
        return RAISED;
    Value result = version->call ? version->call(caller, count, given) : SLOW;
    if (variables == INT(0) && is_variable(result))
        assign(&result, variables_dereference(result));
    if (result != SLOW)
        return result;
    return PyErr_Occurred() ? RAISED : call_python(caller, entry, count, given);
}

/* The procedure that a callee is or names, borrowed, or a signal. */
static Value procedure_for(Frame *caller, Value callee, Value count, Value dialect)
{
    if (likely(has_type(callee, Procedure)))
        return callee;
    if (!is_string(callee) || length_of(callee) == 0)
        return SLOW;
    PyObject *known = PyDict_GetItemWithError(meanings, object_of(callee));
    if (known == NULL || !are_same_string((Value)PyTuple_GET_ITEM(known, 1), dialect) ||
        (!Py_ISALPHA(bytes_of(callee)[0]) && INT(count_in(PyTuple_GET_ITEM(known, 0))) != count)) {
        Value learnt = call_python(caller, learn_meaning, 3, VALUES(callee, count, dialect));
        if (!is_object(learnt))
            return learnt == RAISED ? RAISED : SLOW;
        known = object_of(learnt);
        release(learnt); /* `meanings` holds it */
    }
    PyObject *meaning = PyTuple_GET_ITEM(known, 2);
    Value procedure = PyLong_CheckExact(meaning) ? statics[count_in(meaning)] : (Value)meaning;
    return has_type(procedure, Procedure) ? procedure : SLOW;
}

static Value proc_in(Frame *caller, Value x, Value arity, Value dialect)
{
    if (arity != NIL && !(is_small(arity) && arity >= INT(1) && arity <= INT(3)))
        return SLOW;
    return keep(procedure_for(caller, x, arity == NIL ? INT(1) : arity, dialect));
}

Value VERSION(invocation, icon_proc)(Frame *caller, Value x, Value arity)
{
    return proc_in(caller, x, arity, (Value)icon_dialect);
}

Value VERSION(invocation, conicon_proc)(Frame *caller, Value x, Value arity)
{
    return proc_in(caller, x, arity, (Value)conicon_dialect);
}

/* Calling an integer gives one of the arguments. */
static Value selected(Value index, int count, const Value *given)
{
    Py_ssize_t n = index_among(small_of(index), count);
    return n ? keep(given[n - 1]) : FAILED;
}

/* A procedure or an integer stands for its own entry, so that `invoke` can see what kind it is. */
Value VERSION(invocation, entry_of)(Frame *caller, Value callee, Value count, Value variables,
                                    Value dialect, Value named)
{
    if (is_small(callee))
        return callee;
    Value procedure = procedure_for(caller, callee, count, dialect);
    if (is_signal(procedure))
        return procedure;
    PyObject *entry = entry_for(procedure, variables);
    if (entry == SLOT(procedure, entry_offset))
        return keep(procedure);
    return is_negative(SLOT(procedure, arity_offset)) ? SLOW : (Value)Py_NewRef(entry);
}

Value VERSION(invocation, invoke)(Frame *caller, Value entry, int count, const Value *rest)
{
    if (has_type(entry, Procedure))
        return call_procedure(caller, entry, INT(0), count, rest);
    if (has_type(entry, &RoutineType))
        return call_routine(caller, ((RoutineObject *)entry)->routine, count, rest);
    return is_small(entry) ? selected(entry, count, rest)
                           : call_python(caller, object_of(entry), count, rest);
}

Small VERSION(primitives, only_taking_values)(Value callee)
{
    bool is_procedure = has_type(callee, Procedure);
    return is_procedure && SLOT(callee, takes_variables_offset) == Py_False ? NIL : FAILED;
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
        result = is_small(callee) ? selected(callee, count, values)
                                  : call_procedure(caller, callee, variables, count, values);
    for (int i = 0; i < count; i++)
        release(values[i]);
    return result;
}

Value VERSION(invocation, spread)(Frame *caller, Value callee, Value list, Value variables,
                                  Value dialect)
{
    Elements given;
    if (!get_elements(list, &given))
        return SLOW;
    if (is_signal(callee = procedure_for(caller, callee, INT(given.size), dialect)))
        return callee;
    if (!get_elements(list, &given) || given.size > MOST_SPREAD)
        return SLOW;
    Value values[given.size + 1];
    for (Py_ssize_t i = 0; i < given.size; i++)
        values[i] = load(given.items[i + 1]);
    return call_with_owned(caller, callee, variables, given.size, values);
}

Value VERSION(invocation, call_with_variables)(Frame *caller, Value callee, Value variables,
                                               Value dialect, int count, const Value *rest)
{
    if (is_small(callee) && variables != INT(0))
        return selected(callee, count, rest);
    if (!is_small(callee) && is_signal(callee = procedure_for(caller, callee, INT(count), dialect)))
        return callee;
    if (!is_small(callee) && SLOT(callee, takes_variables_offset) != Py_False)
        return call_procedure(caller, callee, variables, count, rest);
    if (count > MOST_SPREAD)
        return SLOW;
    Value values[count + 1];
    for (int i = 0; i < count; i++)
        values[i] = variables_dereference(rest[i]);
    return call_with_owned(caller, callee, variables, count, values);
}

Value VERSION(primitives, single_result)(Value outcome, bool wanted)
{
    if (has_type(outcome, &FrameType) || has_type(outcome, &CursorType) ||
        has_type(outcome, &PyGen_Type))
        return FAILED;
    return wanted ? keep(outcome) : NIL;
}
