/* The commonest errors, where &error is going to turn them into failure. No traceback will show
 * one of those, so Python need not do the operation. See runtime/errors.py. */

static PyObject *error_state, *IconError;
static Py_ssize_t allowance_offset, last_error_offset;
static Py_ssize_t error_number_offset, offending_offset, detail_offset;

static void bind_errors(void)
{
    error_state = imported("runtime.errors", "error_state");
    PyTypeObject *State = imported_type("runtime.errors", "_ErrorState");
    allowance_offset = slot_offset(State, "allowance");
    last_error_offset = slot_offset(State, "last");
    IconError = imported("runtime.errors", "IconError");
    error_number_offset = slot_offset((PyTypeObject *)IconError, "number");
    offending_offset = slot_offset((PyTypeObject *)IconError, "offending");
    detail_offset = slot_offset((PyTypeObject *)IconError, "detail");
}

INLINE Value error_allowance(void) { return lent(SLOT(error_state, allowance_offset)); }

/* Gives SLOW, with the error set if &error will take it. An `offender` of FAILED stands for none.
 */
static NOINLINE Value refuse(int number, Value offender)
{
    if (error_allowance() == INT(0) || PyErr_Occurred())
        return SLOW;
    int was_enabled = defer_collection();
    PyObject *offending = PyTuple_New(offender != FAILED), *error = NULL;
    if (offending && (offender == FAILED || store(&PyTuple_GET_ITEM(offending, 0), offender)))
        error = ((PyTypeObject *)IconError)->tp_new((PyTypeObject *)IconError, offending, NULL);
    allow_collection(was_enabled);
    if (error != NULL && store(&SLOT(error, error_number_offset), INT(number))) {
        SLOT(error, offending_offset) = Py_NewRef(offending);
        SLOT(error, detail_offset) = object_of(string_from(NULL, 0, true));
        PyErr_Restore(Py_NewRef(IconError), Py_NewRef(error), NULL);
    }
    Py_XDECREF(error);
    Py_XDECREF(offending);
    return SLOW;
}

/* For the first operand that Python would convert, which C could not. */
static Value refuse_unless_text(int number, Value x)
{
    bool has_no_text =
        x == NIL || has_type(x, List) || has_type(x, Table) || has_type(x, Set) || is_record(x);
    return has_no_text ? refuse(number, x) : SLOW;
}

static Value refuse_unless_number(int number, Value x)
{
    Value converted = number_of(x);
    release(converted);
    return converted == FAILED ? refuse(number, x) : SLOW;
}

static Value refuse_unless_list(Value x) { return has_type(x, List) ? SLOW : refuse(108, x); }
