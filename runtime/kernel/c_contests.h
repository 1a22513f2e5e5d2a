/* For c_switching.c: the cases of `Contest`'s methods in which one arm wins alone, while the other
 * has yet to begin a long sleep. The rest are left to the Python methods. */

enum { KERNEL, SERIALS, DISTANT, NO_VALUES, DURATION_OF, SPARE, CONTEST, FRESH };

#define AROUND(contest, index) PyTuple_GET_ITEM(GET(contest, surroundings), index)

static bool set_due(PyObject *contest, PyObject *clock, Py_ssize_t nanoseconds)
{
    PyObject *now = PyObject_CallMethodNoArgs(clock, names.now);
    bool is_set = now && SET_NUMBER(contest, due, PyLong_AsSsize_t(now) + nanoseconds)
                  && SET_NUMBER(contest, duration, nanoseconds);
    Py_XDECREF(now);
    return is_set;
}

/* Takes serial numbers for two arms, and gives the one before them, or -1. */
static Py_ssize_t take_two_serials(PyObject *serials)
{
    PyObject *second = succeeded(PyIter_Next(serials)) ? PyIter_Next(serials) : NULL;
    Py_ssize_t before = second ? PyLong_AsSsize_t(second) - 2 : -1;
    Py_XDECREF(second);
    return before;
}

/* What `prepare` does, less what a spare arm still has from its last race. */
static bool prepare_spare(PyObject *contest, PyObject *arm, PyObject *operands)
{
    PyObject *owner = GET(contest, owner), *unstarted = GET(contest, unstarted);
    Py_ssize_t first = NUMBER(contest, first);
    SET(arm, subject, PyTuple_GET_ITEM(unstarted, 3));
    SET(arm, deadline, PyTuple_GET_ITEM(unstarted, 4));
    SET(arm, parent, owner);
    SET(arm, priority, GET(owner, priority));
    SET(arm, founder, GET(owner, founder) == Py_None ? owner : GET(owner, founder));
    SET(arm, arm_number, GET(contest, first));
    PyObject **items = ((PyTupleObject *)operands)->ob_item;
    Py_ssize_t local_count = Py_SIZE(operands) - 2;
    return SET_NUMBER(arm, serial, PyLong_AsSsize_t(PyTuple_GET_ITEM(unstarted, 2)) + first)
           && replace(&GET(arm, values),
                      PyObject_Vectorcall(items[first - 1], items + 2, local_count, NULL));
}

static bool start_with_spare(PyObject *contest, PyObject *plan, Py_ssize_t nanoseconds)
{
    PyObject *kernel = AROUND(contest, KERNEL), *owner = GET(kernel, current);
    PyObject *arm = GET(contest, unlisted), *operands = PyTuple_GET_ITEM(plan, 3);
    PyObject **parts = touch(owner) && touch(arm) ? parts_of(GET(kernel, scan)) : NULL;
    Py_ssize_t serial = parts ? take_two_serials(AROUND(contest, SERIALS)) : -1;
    if (serial < 0)
        return false;
    PyObject *subject = get_part(parts[STREAM], GET(kernel, scan));
    PyObject *number = subject ? PyLong_FromSsize_t(serial) : NULL;
    PyObject *count = PyTuple_GET_ITEM(plan, 0), *deadline = GET(owner, deadline);
    PyObject *unstarted =
        number ? PyTuple_Pack(5, count, operands, number, subject, deadline) : NULL;
    Py_XDECREF(number);
    Py_XDECREF(subject);
    if (!replace(&GET(contest, unstarted), unstarted))
        return false;
    bool repeats = NUMBER(contest, last_parent) == NUMBER(owner, serial)
                   && NUMBER(contest, last_serial) == serial - 2;
    SET(contest, last_parent, GET(owner, serial));
    SET(contest, last_serial, PyTuple_GET_ITEM(unstarted, 2));
    SET(contest, owner, owner);
    SET(contest, first, PyTuple_GET_ITEM(plan, 1));
    if (!touch(owner) || PyList_Append(GET(owner, contests), contest) < 0
        || !set_due(contest, GET(kernel, clock), nanoseconds) || !touch(arm)
        || !prepare_spare(contest, arm, operands))
        return false;
    PyObject *ready = GET(kernel, ready), *distant = GET(kernel, distant);
    if (!is_last(distant, contest))
        return PyList_Append(distant, contest) == 0 && add(ready, arm);
    if (repeats && NUMBER(ready, waiting) & bit_of(arm))
        return succeeded(PyObject_CallMethodOneArg(ready, names.add_first, arm));
    return add(ready, arm);
}

/* What `_duration_of` gives, or the most that a word holds. -1 after an exception. */
static Py_ssize_t duration_of(PyObject *contest, PyObject *plan)
{
    PyObject *delay = PyTuple_GET_ITEM(plan, 2), *clock = GET(AROUND(contest, KERNEL), clock);
    Py_ssize_t milliseconds = PyLong_CheckExact(delay) ? PyNumber_AsSsize_t(delay, NULL) : -1;
    if (delay == Py_None)
        return 0;
    if (0 <= milliseconds && milliseconds < LONGEST_PLAIN_DELAY) {
        PyObject *may_be_late = PyObject_GetAttr(clock, names.allows_late_timers);
        int is_allowed = may_be_late ? PyObject_IsTrue(may_be_late) : -1;
        Py_XDECREF(may_be_late);
        return is_allowed > 0 ? milliseconds * MILLISECOND : is_allowed;
    }
    PyObject *duration = PyObject_CallOneArg(AROUND(contest, DURATION_OF), plan);
    Py_ssize_t nanoseconds = duration ? PyNumber_AsSsize_t(duration, NULL) : -1;
    Py_XDECREF(duration);
    return nanoseconds;
}

static PyObject *start_method(PyObject *contest, PyObject *plan)
{
    if (GET(contest, unlisted) != Py_None && !IS_TRUE(AROUND(contest, KERNEL), has_hooks)) {
        Py_ssize_t nanoseconds = duration_of(contest, plan);
        if (nanoseconds < 0)
            return NULL;
        if (nanoseconds > PyLong_AsSsize_t(AROUND(contest, DISTANT))
            && nanoseconds / MILLISECOND < LONGEST_PLAIN_DELAY)
            return none_if(start_with_spare(contest, plan, nanoseconds));
    }
    return PyObject_CallMethodOneArg(contest, names.python_start, plan);
}

static PyObject *offer_method(PyObject *contest, PyObject *offer)
{
    PyObject *kernel = AROUND(contest, KERNEL), *waiter = GET(contest, waiter);
    PyObject *parent = GET(contest, owner);
    if (!touch(parent))
        return NULL;
    bool is_next = !(NUMBER(GET(kernel, ready), waiting) & (bit_of(parent) - 1));
    if (is_empty(waiter) || !is_next || IS_TRUE(kernel, has_hooks))
        return PyObject_CallMethodOneArg(contest, names.python_offer, offer);
    if (PyList_Append(GET(contest, offers), offer) < 0 || !succeeded(take(waiter)))
        return NULL;
    SET(parent, delays_rival, Py_False);
    SET(kernel, successor, parent);
    Py_RETURN_NONE;
}

static PyObject *finish_method(PyObject *contest, PyObject *Py_UNUSED(nothing))
{
    PyObject *owner = GET(contest, owner), *arm = GET(contest, winner);
    if (!touch(owner) || (arm != Py_None && !touch(arm)))
        return NULL;
    if (!is_last(GET(owner, contests), contest) || arm == Py_None || arm != GET(contest, unlisted)
        || Py_SIZE(GET(arm, guards)) || Py_SIZE(GET(arm, contests))
        || GET(arm, journals) != Py_None)
        return PyObject_CallMethodNoArgs(contest, names.python_finish);
    Py_DECREF(pop(GET(owner, contests)));
    Py_INCREF(arm); /* freeing its generator may run any finaliser */
    SET(arm, values, AROUND(contest, NO_VALUES));
    SET(arm, parent, Py_None);
    SET(arm, founder, Py_None);
    SET(arm, deadline, Py_None);
    SET(arm, subject, Py_None);
    SET(arm, coexpression, Py_None);
    SET(arm, timed_out, Py_False);
    Py_DECREF(arm);
    SET(contest, winner, Py_None);
    SET(contest, unstarted, Py_None);
    SET(contest, owner, GET(AROUND(contest, KERNEL), main));
    Py_RETURN_TRUE;
}

static PyMethodDef contest_methods[] = {
    {"start", start_method, METH_O},
    {"offer", offer_method, METH_O},
    {"finish", finish_method, METH_NOARGS},
    {NULL},
};
