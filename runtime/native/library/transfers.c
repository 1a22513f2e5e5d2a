/* Passing control between co-expressions that have greenlets, and the keywords that name them: see
 * runtime/kernel/coexpressions.py. Python starts each one, and makes the switch itself. */

static PyObject *main_coexpression, *pass_control;

static struct {
    Py_ssize_t coexpression, base, active;
} of_process;

static void bind_transfers(void)
{
    main_coexpression = imported("runtime.kernel.coexpressions", "main");
    pass_control = imported("runtime.kernel.coexpressions", "_pass");
    FIND(of_process, Process, coexpression), FIND(of_process, Process, base);
    FIND(of_process, Process, active);
}

/* It is borrowed. NULL if the process has none yet, or the collector is watching it. */
static PyObject *running_coexpression(void)
{
    bool is_bound = likely(CoExpression != NULL) || bind_coexpressions();
    PyObject *running = is_bound ? of_current(of_process.coexpression) : NULL;
    return running && Py_IS_TYPE(running, CoExpression) ? running : NULL;
}

/* The list of a co-expression's latest activator and its repeats, or NULL. */
static PyObject **latest_activation(PyObject *coexpression)
{
    PyObject *stack = SLOT(coexpression, of_coexpression.activators);
    return Py_SIZE(stack) ? PySequence_Fast_ITEMS(PyList_GET_ITEM(stack, Py_SIZE(stack) - 1))
                          : NULL;
}

static bool note_activation(PyObject *target, PyObject *activator)
{
    PyObject **latest = latest_activation(target);
    if (latest != NULL && latest[0] == activator)
        return store(&latest[1], INT(count_in(latest[1]) + 1));
    int was_enabled = defer_collection();
    PyObject *entry = Py_BuildValue("[Oi]", activator, 1);
    bool is_noted = entry && PyList_Append(SLOT(target, of_coexpression.activators), entry) == 0;
    Py_XDECREF(entry);
    allow_collection(was_enabled);
    return is_noted;
}

static Value transfer(Frame *caller, Value transmitted, Value x)
{
    PyObject *target = object_of(x), *activator = running_coexpression();
    PyObject *process = *current_process, *receiver = SLOT(target, of_coexpression.greenlet);
    bool is_tracing = traces_remaining && traces_remaining != INT(0);
    if (activator == NULL || SLOT(activator, of_coexpression.greenlet) == Py_None ||
        receiver == Py_None || is_tracing ||
        (target == main_coexpression && receiver != SLOT(process, of_process.base)))
        return SLOW;
    if (!note_activation(target, activator))
        return RAISED;
    store(&SLOT(process, of_process.coexpression), x);
    store(&SLOT(process, of_process.active), (Value)receiver);
    return call_python(caller, pass_control, 2, VALUES(transmitted, (Value)receiver));
}

Value VERSION(introspection, main_coexpression)(void)
{
    return CoExpression != NULL || bind_coexpressions() ? load(main_coexpression) : RAISED;
}

Value VERSION(introspection, current_coexpression)(void)
{
    PyObject *running = running_coexpression();
    return running ? load(running) : SLOW;
}

Value VERSION(introspection, source)(void)
{
    PyObject *running = running_coexpression();
    PyObject **latest = running ? latest_activation(running) : NULL;
    return running ? load(latest ? latest[0] : main_coexpression) : SLOW;
}
