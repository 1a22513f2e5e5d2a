/* For c_switching.c: reading and writing the slots of the kernel's objects. Where two classes have
 * a slot of the same name, the second is written with its class, as in `Deadline_due`. */

#define PROCESS_SLOTS(slot) \
    slot(serial) slot(priority) slot(queue) slot(awaited) slot(alarm) slot(deadline) \
    slot(slice_end) slot(active) slot(must_unwind) slot(unseen) slot(subject) slot(values) \
    slot(parent) slot(founder) slot(arm_number) slot(contests) slot(guards) slot(journals) \
    slot(coexpression) slot(timed_out) slot(delays_rival) slot(claim) slot(last_match)
#define QUEUE_SLOTS(slot) slot(sole) slot(waiting) slot(levels)
#define KERNEL_SLOTS(slot) \
    slot(current) slot(main) slot(ready) slot(leaders) slot(postponed) slot(distant) \
    slot(successor) slot(attention) slot(outranked) slot(has_hooks) slot(scan) slot(clock) \
    slot(_switch) slot(_spares) slot(_starter) slot(displaced) slot(ticked)
#define CONTEST_SLOTS(slot) \
    slot(owner) slot(offers) slot(winner) slot(waiter) slot(first) slot(unlisted) \
    slot(unstarted) slot(due) slot(last_parent) slot(last_serial) slot(arms) \
    slot(duration) slot(surroundings)
#define RACE_SLOTS(slot) slot(contest) slot(plan)
#define DEADLINE_SLOTS(slot) \
    slot(Deadline_kernel) slot(outer) slot(outer_alarm) slot(process) slot(Deadline_due) \
    slot(streams) slot(cancel) slot(is_distant) slot(is_watched) slot(has_rung) slot(first_seen)
#define BUFFERED_SLOTS(slot) \
    slot(buffer) slot(origin) slot(at) slot(previous) slot(seen) slot(cut_at) slot(ended) \
    slot(busy) slot(sole_reader) slot(journal) slot(recorder) slot(recorded) slot(kernel) \
    slot(anchor) slot(anchors) slot(window) slot(window_end) slot(values_end) slot(runs) \
    slot(gaps) slot(is_whole) slot(lines) slot(lines_at) slot(lines_span)
#define PIPE_SLOTS(slot) \
    slot(bound) slot(wanted) slot(arrival) slot(room) slot(writing) slot(room_end) slot(limits)
#define ANCHOR_SLOTS(slot) slot(position)
#define LIMITS_SLOTS(slot) slot(lowest)
#define LOCK_SLOTS(slot) slot(count)

#define ALL_SLOTS(slot) \
    PROCESS_SLOTS(slot) QUEUE_SLOTS(slot) KERNEL_SLOTS(slot) CONTEST_SLOTS(slot) \
    RACE_SLOTS(slot) DEADLINE_SLOTS(slot) BUFFERED_SLOTS(slot) PIPE_SLOTS(slot) \
    ANCHOR_SLOTS(slot) LIMITS_SLOTS(slot) LOCK_SLOTS(slot)

/* The attributes that are found by name. */
#define NAMES(name) \
    name(add) name(take) name(popitem) name(substitute) name(catch_up) name(_rest) name(_unwind) \
    name(prepare_to_wait) name(subject) name(pos) name(stream) name(serial) \
    name(now) name(allows_late_timers) name(_unlock) name(_take_awaited) name(python_put) \
    name(python_put_text) name(python_read_value) name(python_start) name(python_offer) \
    name(python_finish) name(add_first) name(resume_winner) name(surroundings) name(wait) \
    name(python_give_way) name(step_aside) name(python_begin) name(python_end) name(distance) \
    name(forget_dropped_streams) name(record_move) name(observe) name(python_has_next) \
    name(anchor_class) name(python_take_text) name(python_observe) name(python_require) \
    name(python_read_line) name(_require_as_it_arrives) name(_find_awaited_line) \
    name(_take_found_line) name(take_line)

#define OFFSET_FIELD(slot) Py_ssize_t slot;
#define NAME_FIELD(name) PyObject *name;

/* Each loaded module has a runtime of its own, but their classes are all laid out alike. */
static struct { ALL_SLOTS(OFFSET_FIELD) } offsets;
static struct { NAMES(NAME_FIELD) } names;

#define GET(owner, slot) (*(PyObject **)((char *)(owner) + offsets.slot))
#define SET(owner, slot, value) Py_XSETREF(GET(owner, slot), Py_NewRef(value))
#define IS_TRUE(owner, slot) (GET(owner, slot) == Py_True)
#define NUMBER(owner, slot) word_of(GET(owner, slot))
#define SET_NUMBER(owner, slot, number) replace(&GET(owner, slot), PyLong_FromSsize_t(number))

#define FAST_METHOD(name, function) {name, (PyCFunction)(void (*)(void))function, METH_FASTCALL}

enum { MILLISECOND = 1000000, LONGEST_PLAIN_DELAY = 1 << 30 };

static PyObject *zero, *one, *minus_one, *empty_text;

/* Most integers here have one digit, and need no call. */
static inline Py_ssize_t word_of(PyObject *integer)
{
    PyLongObject *digits = (PyLongObject *)integer;
#if PY_VERSION_HEX >= 0x030C0000
    if (PyUnstable_Long_IsCompact(digits))
        return PyUnstable_Long_CompactValue(digits);
#else
    if (Py_ABS(Py_SIZE(digits)) <= 1)
        return Py_SIZE(digits) * (Py_ssize_t)digits->ob_digit[0];
#endif
    return PyLong_AsSsize_t(integer);
}

/* Here and below, false means that an exception has been raised. */

static inline bool replace(PyObject **place, PyObject *made)
{
    if (made != NULL)
        Py_XSETREF(*place, made);
    return made != NULL;
}

static inline bool succeeded(PyObject *result)
{
    Py_XDECREF(result);
    return result != NULL;
}

static inline PyObject *none_if(bool has_succeeded)
{
    return has_succeeded ? Py_NewRef(Py_None) : NULL;
}

static inline PyObject *kept_if(bool has_succeeded, PyObject *result)
{
    if (!has_succeeded)
        Py_CLEAR(result);
    return result;
}

static bool call_with_number(PyObject *owner, PyObject *name, Py_ssize_t number)
{
    PyObject *argument = PyLong_FromSsize_t(number);
    bool is_done = argument && succeeded(PyObject_CallMethodOneArg(owner, name, argument));
    Py_XDECREF(argument);
    return is_done;
}

/* An integer that a word cannot hold gives the nearest that it can. */
static inline Py_ssize_t clamped(PyObject *integer) { return PyNumber_AsSsize_t(integer, NULL); }

static inline bool has_arguments(Py_ssize_t given, Py_ssize_t count)
{
    if (given != count)
        PyErr_Format(PyExc_TypeError, "expected %zd arguments, and got %zd", count, given);
    return given == count;
}

static inline bool is_last(PyObject *list, PyObject *item)
{
    return Py_SIZE(list) && PyList_GET_ITEM(list, Py_SIZE(list) - 1) == item;
}

/* The list keeps its room. */
static inline PyObject *pop(PyObject *list)
{
    Py_SET_SIZE(list, Py_SIZE(list) - 1);
    return ((PyListObject *)list)->ob_item[Py_SIZE(list)];
}

/* Call this before using a process or a stream. The collector watches one by giving it a subclass
 * that adds no slots, and must hear of any access: see `collector.barriers`. */
static inline bool touch(PyObject *node)
{
    PyTypeObject *type = Py_TYPE(node);
    bool is_watched = type->tp_basicsize == type->tp_base->tp_basicsize;
    return !is_watched || succeeded(PyObject_GetAttr(node, names.serial));
}

/* The collector cannot see what C code holds, or the arguments of a call to it. So before a process
 * waits, those references are listed in its `unseen`. */
static bool list_unseen(PyObject *process, PyObject *const *values, int count)
{
    if (!PyList_CheckExact(GET(process, unseen)) && !replace(&GET(process, unseen), PyList_New(0)))
        return false;
    PyObject *unseen = GET(process, unseen);
    Py_ssize_t before = Py_SIZE(unseen);
    for (int i = 0; i < count; i++) {
        if (PyList_Append(unseen, values[i]) < 0) {
            PyList_SetSlice(unseen, before, PY_SSIZE_T_MAX, NULL);
            return false;
        }
    }
    return true;
}

static void unlist_unseen(PyObject *process, int count)
{
    while (count--)
        Py_DECREF(pop(GET(process, unseen)));
}
