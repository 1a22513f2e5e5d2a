/* &error, and what it leaves for the program to see: see stdlib/keywords.py. */

Value VERSION(keywords, error_allowance)(void) { return keep(error_allowance()); }

Small VERSION(keywords, set_error_allowance)(Value x)
{
    return !is_small(x) ? SLOW : store(&SLOT(error_state, allowance_offset), x) ? NIL : RAISED;
}

/* An attribute of the last error that became failure. It is borrowed, and NULL if there is none. */
static PyObject *of_last_error(Py_ssize_t offset)
{
    PyObject *last = SLOT(error_state, last_error_offset);
    return last == Py_None ? NULL : SLOT(last, offset);
}

Value VERSION(keywords, error_number)(void)
{
    PyObject *number = of_last_error(error_number_offset);
    return number ? load(number) : FAILED;
}

Value VERSION(keywords, error_text)(void)
{
    PyObject *number = of_last_error(error_number_offset);
    PyObject *text = number ? PyDict_GetItem(error_messages, number) : NULL;
    return text ? load(text) : number ? SLOW : FAILED;
}

Value VERSION(keywords, error_value)(void)
{
    PyObject *offending = of_last_error(offending_offset);
    return offending && Py_SIZE(offending) > 0 ? load(PyTuple_GET_ITEM(offending, 0)) : FAILED;
}

Small VERSION(system, errorclear)(void)
{
    store(&SLOT(error_state, last_error_offset), NIL);
    return NIL;
}
