/* Activating a light co-expression, which is only a generator: see runtime/kernel/coexpressions.py.
 * Any other needs a switch of greenlets, and is left to Python. */

static PyTypeObject *CoExpression;
static Py_ssize_t results_offset, produced_offset;
static PyObject *fail_program, *python_dereference;

/* Called at the first activation, so that a program which has none need not import the module. */
static NOINLINE bool bind_coexpressions(void)
{
    PyTypeObject *type = imported_type("runtime.kernel.coexpressions", "CoExpression");
    results_offset = slot_offset(type, "results");
    produced_offset = slot_offset(type, "produced");
    fail_program = retain(attribute(imported("runtime.kernel.scheduler", "kernel"), "fail"));
    python_dereference = imported("runtime.values.variables", "dereference");
    CoExpression = PyErr_Occurred() ? NULL : type;
    return CoExpression != NULL;
}

/* An error is reported from here, since its traceback does not show the activator's calls. */
static NOINLINE Value fail_with_error(Frame *caller)
{
    if (!PyErr_ExceptionMatches(PyExc_Exception))
        return RAISED;
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    if (traceback != NULL)
        PyException_SetTraceback(error, traceback);
    Py_DECREF(type);
    Py_XDECREF(traceback);
    Value raised = call_python(caller, fail_program, 1, VALUES((Value)error));
    Py_DECREF(error);
    return raised;
}

Value VERSION(coexpressions, activate_for_variable)(Frame *caller, Value transmitted, Value x)
{
    if (unlikely(CoExpression == NULL) && !bind_coexpressions())
        return RAISED;
    if (!has_type(x, CoExpression) || !Py_IS_TYPE(SLOT(x, results_offset), &FrameType))
        return SLOW;
    keep(x); /* its body may assign to the variable that held it */
    Value result = resume(caller, (Frame *)SLOT(x, results_offset));
    PyObject **produced = &SLOT(x, produced_offset);
    if (result == RAISED) {
        result = fail_with_error(caller);
    } else if (result != FAILED && !store(produced, INT(count_in(*produced) + 1))) {
        release(result);
        result = RAISED;
    }
    release(x);
    return result;
}

Value VERSION(coexpressions, activate)(Frame *caller, Value transmitted, Value x)
{
    Value result = coexpressions_activate_for_variable(caller, transmitted, x);
    if (!is_variable(result))
        return result;
    Value value = variables_dereference(result);
    if (value == SLOW)
        value = PyErr_Occurred() ? RAISED : call_python(caller, python_dereference, 1, &result);
    release(result);
    return value;
}
