/* What a native program keeps in C: its globals and statics, and the scanning environment. */

Value scan_subject, scan_position, scan_stream;

static PyTypeObject *NamedVariable;
static Py_ssize_t namespace_offset, name_key_offset;
static PyObject *places_of_globals;

static void bind_statics(void)
{
    PyObject *scan = imported("runtime.scanning", "scan");
    share_attribute(scan, "subject", &scan_subject);
    share_attribute(scan, "pos", &scan_position);
    share_attribute(scan, "stream", &scan_stream);
    NamedVariable = imported_type("runtime.values.variables", "NamedVariable");
    namespace_offset = slot_offset(NamedVariable, "namespace");
    name_key_offset = slot_offset(NamedVariable, "key");
    places_of_globals = retain(attribute(program_namespace, "places"));
}

static Value current_subject(void) { return scan_subject; }
static Value current_position(void) { return scan_position; }

Small VERSION(primitives, set_scanned_string)(Value subject)
{
    assign(&scan_subject, keep(subject));
    return NIL;
}

Small VERSION(primitives, set_scanned_stream)(Value stream)
{
    assign(&scan_stream, keep(stream));
    return NIL;
}

/* Where the value of a global or a static lies, or NULL. */
static Value *place_of_global(Value variable)
{
    if (!has_type(variable, NamedVariable) || SLOT(variable, namespace_offset) != program_namespace)
        return NULL;
    PyObject *place = PyDict_GetItemWithError(places_of_globals, SLOT(variable, name_key_offset));
    return place ? &statics[count_in(place)] : NULL;
}

static Value get_named(Value variable)
{
    if (has_type(variable, KeywordVariable))
        return get_keyword(variable);
    Value *global = place_of_global(variable);
    return global ? substrings_unshared(*global) : SLOW;
}

static Value set_named(Value variable, Value x)
{
    if (has_type(variable, KeywordVariable))
        return set_keyword(variable, x);
    Value *global = place_of_global(variable);
    if (global != NULL)
        assign(global, keep(x));
    return global ? NIL : SLOW;
}
