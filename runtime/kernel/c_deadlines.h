/* For c_switching.c: the usual cases of `Deadline`'s methods, and `recording.record_for`. */

enum { FEWEST_TO_PRUNE = 64 };

static bool become_alarm(PyObject *deadline, Py_ssize_t limit)
{
    PyObject *distance = PyObject_GetAttr((PyObject *)Py_TYPE(deadline), names.distance);
    if (!succeeded(distance))
        return false;
    SET(deadline, has_rung, Py_False);
    SET(deadline, is_distant, limit > PyLong_AsSsize_t(distance) ? Py_True : Py_False);
    SET(deadline, first_seen, minus_one);
    SET(GET(deadline, process), alarm, deadline);
    return true;
}

static PyObject *begin_method(PyObject *deadline, PyObject *const *arguments, Py_ssize_t count)
{
    if (!has_arguments(count, 3))
        return NULL;
    PyObject *kernel = arguments[0], *process = GET(kernel, current), *limit = arguments[2];
    Py_ssize_t now = clamped(arguments[1]);
    Py_ssize_t milliseconds = PyLong_CheckExact(limit) ? clamped(limit) : -1;
    if (milliseconds < 0 || milliseconds >= LONGEST_PLAIN_DELAY
        || (PY_SSIZE_T_MAX - now) / MILLISECOND <= milliseconds)
        return PyObject_CallMethodObjArgs(deadline, names.python_begin, kernel, arguments[1], limit,
                                          NULL);
    Py_ssize_t due = now + milliseconds * MILLISECOND;
    if (!replace(&GET(deadline, streams), PyList_New(0)) || !SET_NUMBER(deadline, Deadline_due, due)
        || !touch(process))
        return NULL;
    PyObject *alarm = GET(process, alarm);
    SET(deadline, Deadline_kernel, kernel);
    SET(deadline, process, process);
    SET(deadline, outer, GET(process, deadline));
    SET(deadline, outer_alarm, alarm);
    SET(deadline, cancel, Py_None);
    SET(deadline, is_watched, Py_False);
    SET(process, deadline, deadline);
    bool is_earliest = alarm == Py_None || due < clamped(GET(alarm, Deadline_due));
    return none_if(!is_earliest || become_alarm(deadline, due - now));
}

static bool prepare_to_wait(PyObject *deadline)
{
    if (IS_TRUE(deadline, has_rung) || !IS_TRUE(deadline, is_distant))
        return succeeded(PyObject_CallMethodNoArgs(deadline, names.prepare_to_wait));
    SET(deadline, is_watched, Py_True);
    return PyList_Append(GET(GET(deadline, Deadline_kernel), distant), deadline) == 0;
}

static bool forget_span(PyObject *stream, PyObject *deadline)
{
    if (!touch(stream) || PyDict_DelItem(GET(stream, recorded), deadline) < 0)
        return false;
    if (GET(stream, recorder) == deadline)
        SET(stream, recorder, GET(deadline, outer));
    return true;
}

static PyObject *end_method(PyObject *deadline, PyObject *Py_UNUSED(nothing))
{
    if (GET(deadline, cancel) != Py_None)
        return PyObject_CallMethodNoArgs(deadline, names.python_end);
    PyObject *process = GET(deadline, process), *streams = GET(deadline, streams);
    PyObject *distant = GET(GET(deadline, Deadline_kernel), distant);
    bool is_sound = touch(process);
    SET(process, deadline, GET(deadline, outer));
    SET(process, alarm, GET(deadline, outer_alarm));
    if (IS_TRUE(deadline, is_watched) && is_last(distant, deadline))
        Py_DECREF(pop(distant));
    SET(deadline, is_watched, Py_False);
    for (Py_ssize_t i = 0; is_sound && i < Py_SIZE(streams); i++) {
        PyObject *stream = PyObject_CallNoArgs(PyList_GET_ITEM(streams, i));
        is_sound = stream != NULL && (stream == Py_None || forget_span(stream, deadline));
        Py_XDECREF(stream);
    }
    return none_if(is_sound);
}

static PyMethodDef deadline_methods[] = {
    FAST_METHOD("begin", begin_method),
    {"end", end_method, METH_NOARGS},
    {NULL},
};

enum { SPAN_START, SPAN_END };

static inline void set_bound(PyObject *span, int which, PyObject *position)
{
    PyList_SetItem(span, which, Py_NewRef(position));
}

static bool add_span(PyObject *stream, PyObject *deadline, PyObject *focus)
{
    PyObject *span = PyList_New(2);
    if (span == NULL)
        return false;
    set_bound(span, SPAN_START, focus);
    set_bound(span, SPAN_END, focus);
    PyObject *reference = PyWeakref_NewRef(stream, NULL);
    bool is_added = reference && PyDict_SetItem(GET(stream, recorded), deadline, span) == 0
                    && PyList_Append(GET(deadline, streams), reference) == 0;
    Py_DECREF(span);
    Py_XDECREF(reference);
    return is_added
           && (Py_SIZE(GET(deadline, streams)) % FEWEST_TO_PRUNE
               || succeeded(PyObject_CallMethodNoArgs(deadline, names.forget_dropped_streams)));
}

static bool record_for(PyObject *deadline, PyObject *stream)
{
    Py_ssize_t position = NUMBER(stream, origin) + NUMBER(stream, at);
    PyObject *focus = PyLong_FromSsize_t(position), *spans = GET(stream, recorded), *span;
    if (focus == NULL)
        return false;
    for (PyObject *former = GET(stream, recorder); former != Py_None; former = GET(former, outer))
        if ((span = PyDict_GetItem(spans, former)) != NULL)
            set_bound(span, SPAN_END, focus);
    SET(stream, recorder, deadline);
    bool is_sound = true;
    for (; is_sound && deadline != Py_None; deadline = GET(deadline, outer)) {
        if ((span = PyDict_GetItem(spans, deadline)) == NULL)
            is_sound = add_span(stream, deadline, focus);
        else if (PyLong_AsSsize_t(PyList_GET_ITEM(span, SPAN_END)) != position)
            set_bound(span, SPAN_START, focus);
    }
    Py_DECREF(focus);
    return is_sound;
}

static PyObject *record_for_function(PyObject *Py_UNUSED(module), PyObject *const *arguments,
                                     Py_ssize_t count)
{
    if (!has_arguments(count, 2))
        return NULL;
    if (offsets.outer == 0) /* no deadline can exist yet, so there is nothing to record */
        Py_RETURN_NONE;
    return none_if(touch(arguments[1]) && record_for(arguments[0], arguments[1]));
}
