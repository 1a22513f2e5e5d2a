/* For c_switching.c: the methods of `Race`. */

/* Gives the race the spare contest or a new one, and starts that. */
static bool start_race(PyObject *race)
{
    PyObject *surroundings = PyObject_GetAttr((PyObject *)Py_TYPE(race), names.surroundings);
    if (!succeeded(surroundings))
        return false;
    PyObject *spare = PyTuple_GET_ITEM(surroundings, SPARE);
    PyObject *make_contest = PyTuple_GET_ITEM(surroundings, CONTEST);
    PyObject *contest = Py_SIZE(spare) ? pop(spare) : PyObject_CallNoArgs(make_contest);
    if (!replace(&GET(race, contest), contest)
        || !succeeded(start_method(contest, GET(race, plan))))
        return false;
    Py_CLEAR(GET(race, plan));
    return true;
}

static PyObject *take_offer(PyObject *contest)
{
    PyObject *offers = GET(contest, offers), *parent = GET(AROUND(contest, KERNEL), current);
    PyObject *winner = PyTuple_GET_ITEM(PyList_GET_ITEM(offers, 0), 0);
    if (!touch(parent) || !touch(winner))
        return NULL;
    SET(parent, claim, AROUND(contest, FRESH));
    SET(contest, winner, winner);
    if (GET(winner, last_match) != Py_None) {
        SET(parent, last_match, GET(winner, last_match));
        SET(winner, last_match, Py_None);
    }
    PyObject *value = Py_NewRef(PyTuple_GET_ITEM(PyList_GET_ITEM(offers, 0), 1));
    if (Py_SIZE(offers) == 1)
        Py_DECREF(pop(offers));
    else if (PySequence_DelItem(offers, 0) < 0)
        Py_CLEAR(value);
    return value;
}

static bool wait_for_offer(PyObject *contest)
{
    PyObject *kernel = AROUND(contest, KERNEL), *waiter = GET(contest, waiter);
    return IS_TRUE(kernel, has_hooks)
               ? succeeded(PyObject_CallMethodOneArg(kernel, names.wait, waiter))
               : wait_on(kernel, waiter, Py_None);
}

static PyObject *next_method(PyObject *race, PyObject *Py_UNUSED(nothing))
{
    if (GET(race, contest) == Py_None && !start_race(race))
        return NULL;
    PyObject *contest = GET(race, contest);
    if (GET(contest, winner) != Py_None
        && !succeeded(PyObject_CallMethodNoArgs(contest, names.resume_winner)))
        return NULL;
    while (Py_SIZE(GET(contest, offers)) == 0) {
        if (PyDict_GET_SIZE(GET(contest, arms)) == 0) {
            PyErr_SetNone(PyExc_StopIteration);
            return NULL;
        }
        if (!wait_for_offer(contest))
            return NULL;
    }
    return take_offer(contest);
}

static PyObject *finalise_method(PyObject *race, PyObject *Py_UNUSED(nothing))
{
    PyObject *contest = GET(race, contest);
    PyObject *is_spare = contest == Py_None ? Py_NewRef(Py_False) : finish_method(contest, NULL);
    if (!succeeded(is_spare))
        return NULL;
    if (is_spare != Py_True)
        Py_RETURN_NONE;
    PyObject *spare = AROUND(contest, SPARE);
    if (Py_SIZE(spare))
        Py_DECREF(pop(spare));
    return none_if(PyList_Append(spare, contest) == 0);
}

static PyMethodDef race_methods[] = {
    {"__next__", next_method, METH_NOARGS},
    {"__del__", finalise_method, METH_NOARGS},
    {NULL},
};
