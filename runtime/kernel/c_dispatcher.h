/* For c_switching.c: `wait` and `wake_first` of `Dispatcher`, and `give_way` of `Kernel`. */

static bool wake_first(PyObject *kernel, PyObject *queue)
{
    PyObject *process = take(queue), *current = GET(kernel, current);
    bool is_woken = process != NULL && add_to_any(GET(kernel, ready), process) && touch(current);
    if (is_woken && NUMBER(process, priority) < NUMBER(current, priority)) {
        SET(kernel, attention, Py_True);
        SET(kernel, outranked, Py_True);
    }
    Py_XDECREF(process);
    return is_woken;
}

static bool watch_alarm(PyObject *process)
{
    PyObject *alarm = GET(process, alarm);
    return alarm == Py_None || IS_TRUE(alarm, is_watched) || prepare_to_wait(alarm);
}

/* Puts the process on the queue, which may be None, and gives the one whose turn it is. */
static PyObject *choose(PyObject *kernel, PyObject *process, PyObject *queue, PyObject *awaited)
{
    PyObject *ready = GET(kernel, ready), *sole = GET(ready, sole), *chosen = NULL;
    if (queue != Py_None) {
        if (queue != ready && !watch_alarm(process))
            return NULL;
        SET(process, slice_end, zero);
        SET(process, awaited, awaited);
        bool changes_places = queue == ready && sole != Py_None
                              && NUMBER(sole, priority) <= NUMBER(process, priority);
        if (changes_places && (chosen = take(ready)) == NULL)
            return NULL;
        if (!(is_empty(queue) ? add(queue, process) : add_to_any(queue, process))) {
            Py_XDECREF(chosen);
            return NULL;
        }
    }
    while (chosen == NULL && is_empty(ready))
        if (!succeeded(PyObject_CallMethodNoArgs(kernel, names._rest)))
            return NULL;
    if (chosen == NULL)
        chosen = take_from_any(ready);
    if (chosen != NULL && PyDict_GET_SIZE(GET(kernel, leaders))) {
        PyObject *leaders = GET(kernel, leaders);
        Py_SETREF(chosen,
                  PyObject_CallMethodObjArgs(leaders, names.substitute, chosen, ready, NULL));
    }
    return chosen;
}

/* The greenlet on which the current process is to run. */
static PyObject *take_greenlet(PyObject *kernel)
{
    PyObject *active = GET(GET(kernel, current), active), *spares = GET(kernel, _spares);
    if (active != Py_None)
        return Py_NewRef(active);
    return Py_SIZE(spares) ? pop(spares) : Py_NewRef(GET(kernel, _starter));
}

enum { SUBJECT, POSITION, STREAM, SCAN_PARTS };

/* The descriptors of the scanning environment, or NULL. They are not always plain slots, since
 * native code keeps some of it in C. They are borrowed until its class changes. */
static PyObject **parts_of(PyObject *scan)
{
    static PyObject *parts[SCAN_PARTS];
    static unsigned int version;
    PyTypeObject *type = Py_TYPE(scan);
    if (version == 0 || version != type->tp_version_tag) {
        PyObject *part_names[] = {names.subject, names.pos, names.stream};
        version = 0;
        for (int i = 0; i < SCAN_PARTS; i++)
            if (!succeeded(parts[i] = PyObject_GetAttr((PyObject *)type, part_names[i])))
                return NULL;
        version = type->tp_version_tag;
    }
    return parts;
}

static inline PyObject *get_part(PyObject *part, PyObject *scan)
{
    return Py_TYPE(part)->tp_descr_get(part, scan, NULL);
}

static bool save_scan(PyObject *scan, PyObject **saved)
{
    PyObject **parts = parts_of(scan);
    for (int i = 0; parts != NULL && i < SCAN_PARTS; i++)
        if ((saved[i] = get_part(parts[i], scan)) == NULL)
            return false;
    return parts != NULL;
}

static bool restore_scan(PyObject *scan, PyObject **saved)
{
    for (int i = 0; i < SCAN_PARTS; i++) {
        PyObject **parts = parts_of(scan); /* anew, since a finaliser may have run */
        if (parts == NULL || Py_TYPE(parts[i])->tp_descr_set(parts[i], scan, saved[i]) < 0)
            return false;
    }
    return true;
}

/* Runs the new current process. This returns when `process` has its turn again. */
static bool switch_away(PyObject *kernel, PyObject *process, PyObject *awaited)
{
    PyObject *saved[SCAN_PARTS] = {NULL};
    bool is_back = save_scan(GET(kernel, scan), saved)
                   && list_unseen(process, (PyObject *[]){process, awaited, saved[STREAM]}, 3);
    if (is_back) {
        PyObject *target = take_greenlet(kernel);
        is_back = succeeded(PyObject_Vectorcall(GET(kernel, _switch), &target, 1, NULL));
        Py_DECREF(target);
        unlist_unseen(process, 3);
    }
    is_back = is_back && restore_scan(GET(kernel, scan), saved);
    for (int i = 0; i < SCAN_PARTS; i++)
        Py_XDECREF(saved[i]);
    return is_back;
}

static bool wait_as(PyObject *kernel, PyObject *process, PyObject *queue, PyObject *awaited)
{
    PyObject *successor = touch(process) ? choose(kernel, process, queue, awaited) : NULL;
    if (successor == NULL)
        return false;
    SET(kernel, outranked, Py_False);
    Py_SETREF(GET(kernel, current), successor);
    if (successor != process && !(touch(successor) && switch_away(kernel, process, awaited)))
        return false;
    if (!touch(process))
        return false;
    SET(process, awaited, Py_None);
    return !IS_TRUE(process, must_unwind)
           || succeeded(PyObject_CallMethodOneArg(kernel, names._unwind, process));
}

/* Its caller, or that one's, has a reference to `awaited` that the collector cannot see. */
static bool wait_on(PyObject *kernel, PyObject *queue, PyObject *awaited)
{
    if (Py_SIZE(GET(kernel, postponed))
        && !succeeded(PyObject_CallMethodNoArgs(kernel, names.catch_up)))
        return false;
    PyObject *process = Py_NewRef(GET(kernel, current));
    bool is_woken = wait_as(kernel, process, queue, awaited);
    Py_DECREF(process);
    return is_woken;
}

static PyObject *wait_method(PyObject *kernel, PyObject *const *arguments, Py_ssize_t count)
{
    if (count != 1 && count != 2)
        return PyErr_Format(PyExc_TypeError, "wait takes 1 or 2 arguments, and got %zd", count);
    return none_if(wait_on(kernel, arguments[0], count == 2 ? arguments[1] : Py_None));
}

static PyObject *wake_first_method(PyObject *kernel, PyObject *queue)
{
    return none_if(wake_first(kernel, queue));
}

/* The case in which the only ready process has a higher priority. */
static PyObject *give_way_method(PyObject *kernel, PyObject *Py_UNUSED(nothing))
{
    PyObject *process = GET(kernel, current), *ready = GET(kernel, ready);
    PyObject *first = GET(ready, sole);
    if (!touch(process))
        return NULL;
    if (first == Py_None || NUMBER(first, priority) >= NUMBER(process, priority)
        || Py_SIZE(GET(kernel, postponed)) || IS_TRUE(kernel, has_hooks))
        return PyObject_CallMethodNoArgs(kernel, names.python_give_way);
    if (NUMBER(process, priority) > NUMBER(kernel, displaced))
        SET(kernel, displaced, GET(process, priority));
    SET(kernel, attention, GET(kernel, ticked));
    bool has_family = GET(process, parent) != Py_None || Py_SIZE(GET(process, contests));
    if (has_family && GET(process, claim) != zero)
        return PyObject_CallMethodOneArg(kernel, names.step_aside, ready);
    return none_if(wait_on(kernel, ready, Py_None));
}

static PyMethodDef kernel_methods[] = {
    FAST_METHOD("wait", wait_method),
    {"give_way", give_way_method, METH_NOARGS},
    {"wake_first", wake_first_method, METH_O},
    {NULL},
};
