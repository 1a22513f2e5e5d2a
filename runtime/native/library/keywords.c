/* The keywords that programs use in loops: see stdlib/keywords.py. Those of scanning are compiled
 * to primitives, unless they are needed as variables. */

static PyTypeObject *KeywordVariable;
static Py_ssize_t keyword_offset;
static PyObject *standard_error, *function_attribute;

static void bind_keywords(void)
{
    KeywordVariable = imported_type("runtime.values.variables", "KeywordVariable");
    keyword_offset = slot_offset(KeywordVariable, "keyword");
    standard_error = imported("runtime.streams.device", "standard_error");
    function_attribute = retain(PyUnicode_InternFromString("function"));
}

Value VERSION(keywords, error_stream)(void) { return (Value)Py_NewRef(standard_error); }
Value VERSION(keywords, seed)(void) { return keep(random_seed); }

Small VERSION(keywords, set_seed)(Value x)
{
    if (!is_small(x))
        return SLOW;
    assign(&random_seed, x);
    return NIL;
}

/* Where the value of a keyword's variable is kept, or NULL if that is not in C. The name of the
 * keyword's function tells Icon's &subject from Conicon's. */
static Value *place_of_keyword(Value variable)
{
    PyObject *function = PyObject_GetAttr(SLOT(variable, keyword_offset), function_attribute);
    if (function == NULL)
        return NULL;
    const char *name = "";
    if (PyFunction_Check(function))
        name = (const char *)bytes_of((Value)((PyFunctionObject *)function)->func_name);
    Py_DECREF(function); /* the keyword still holds it */
    return strcmp(name, "position") == 0  ? &scan_position
           : strcmp(name, "subject") == 0 ? &scan_subject
           : strcmp(name, "seed") == 0    ? &random_seed
                                          : NULL;
}

static Value get_keyword(Value variable)
{
    Value *place = place_of_keyword(variable);
    return place ? keep(*place) : SLOW;
}

static Value set_keyword(Value variable, Value x)
{
    Value *place = place_of_keyword(variable);
    if (place == &random_seed)
        return keywords_set_seed(x);
    if (place == &scan_subject && is_string(x)) {
        scan_position = INT(1);
        return primitives_set_scanned_string(x);
    }
    Value position = place == &scan_position ? scanning_assigned_position(x, scan_subject) : SLOW;
    return is_signal(position) ? position : primitives_set_scan_position(position);
}
