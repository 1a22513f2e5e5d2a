/* Creating a co-expression, and activating a light one, which is only a generator: see
 * runtime/kernel/coexpressions.py. Any other needs a switch of greenlets: see transfers.c. */

static PyTypeObject *CoExpression;
static PyObject *blank_coexpression, *coexpression_serials, *fail_program, *python_dereference;

static struct {
    Py_ssize_t serial, produced, body, captured, results, tally, greenlet, activators;
} of_coexpression;

static void bind_transfers(void);
static Value transfer(Frame *caller, Value transmitted, Value target);

/* Called when it is first needed, so that a program which has none need not import the module. */
static NOINLINE bool bind_coexpressions(void)
{
    int was_enabled = defer_collection();
    PyTypeObject *type = imported_type("runtime.kernel.coexpressions", "CoExpression");
    FIND(of_coexpression, type, serial), FIND(of_coexpression, type, produced);
    FIND(of_coexpression, type, body), FIND(of_coexpression, type, captured);
    FIND(of_coexpression, type, results), FIND(of_coexpression, type, tally);
    FIND(of_coexpression, type, greenlet), FIND(of_coexpression, type, activators);
    bind_transfers();
    coexpression_serials = imported("runtime.kernel.coexpressions", "_serials");
    fail_program = retain(attribute(imported("runtime.kernel.scheduler", "kernel"), "fail"));
    python_dereference = imported("runtime.values.variables", "dereference");
    if (!PyErr_Occurred())
        blank_coexpression = retain(PyObject_CallFunction((PyObject *)type, "iO()", 0, Py_None));
    allow_collection(was_enabled);
    CoExpression = PyErr_Occurred() ? NULL : type;
    return CoExpression != NULL;
}

/* `captured` is a tuple. */
static Value new_coexpression(PyObject *body, PyObject *captured, bool is_light)
{
    Value made = copy_of_prototype(blank_coexpression, of_coexpression.tally);
    if (made == RAISED)
        return RAISED;
    bool is_filled = fill_slot(made, of_coexpression.serial, PyIter_Next(coexpression_serials)) &&
                     fill_slot(made, of_coexpression.produced, box(INT(0))) &&
                     fill_slot(made, of_coexpression.body, Py_NewRef(body)) &&
                     fill_slot(made, of_coexpression.captured, Py_NewRef(captured));
    if (is_filled && is_light)
        is_filled = fill_slot(made, of_coexpression.results, PyObject_Call(body, captured, NULL));
    return completed(made, is_filled);
}

static Value create(Value body, int count, const Value *values, bool is_light)
{
    if (unlikely(CoExpression == NULL) && !bind_coexpressions())
        return RAISED;
    int was_enabled = defer_collection();
    PyObject *captured = PyTuple_New(count);
    for (int i = 0; captured != NULL && i < count; i++)
        if ((((PyTupleObject *)captured)->ob_item[i] = box(values[i])) == NULL)
            Py_CLEAR(captured);
    Value made = captured ? new_coexpression(object_of(body), captured, is_light) : RAISED;
    allow_collection(was_enabled);
    Py_XDECREF(captured);
    return made;
}

Value VERSION(coexpressions, create_coexpression)(Value body, int count, const Value *rest)
{
    return create(body, count, rest, false);
}

Value VERSION(coexpressions, create_light)(Value body, int count, const Value *rest)
{
    return create(body, count, rest, true);
}

Value VERSION(coexpressions, refresh)(Value x)
{
    if (CoExpression == NULL || !has_type(x, CoExpression) ||
        !Py_IS_TYPE(SLOT(x, of_coexpression.body), &RoutineType))
        return SLOW;
    return new_coexpression(SLOT(x, of_coexpression.body), SLOT(x, of_coexpression.captured),
                            SLOT(x, of_coexpression.results) != Py_None);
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
    if (!has_type(x, CoExpression))
        return SLOW;
    if (!Py_IS_TYPE(SLOT(x, of_coexpression.results), &FrameType))
        return transfer(caller, transmitted, x);
    keep(x); /* its body may assign to the variable that held it */
    Value result = resume(caller, (Frame *)SLOT(x, of_coexpression.results));
    PyObject **produced = &SLOT(x, of_coexpression.produced);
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
