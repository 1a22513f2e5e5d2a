/* Calling routines, resuming generators, and finishing what a C version has left undone. */

enum { TANKFUL = 400, MICROSECONDS_BETWEEN_CALLS = 40, FEW_OPERANDS = 16 };

Py_ssize_t fuel = TANKFUL;

static int depth_limit;
static const int32_t *site_words;
static PyObject *stubs, *let_python_run, *converts_to_failure, *error_messages;
static uint64_t *stub_counts;

static const Site *site_at(int number) { return (const Site *)(site_words + number); }

/* A tankful may last only a microsecond, and the clock costs far less than a call of Python. */
bool refuel(Frame *f)
{
    static int64_t next_call;
    struct timespec now;
    fuel = TANKFUL;
    clock_gettime(CLOCK_MONOTONIC, &now);
    int64_t microseconds = (int64_t)now.tv_sec * 1000000 + now.tv_nsec / 1000;
    if (microseconds < next_call)
        return true;
    next_call = microseconds + MICROSECONDS_BETWEEN_CALLS;
    return call_python(f, let_python_run, 0, NULL) != RAISED;
}

static NOINLINE Frame *allocate_frame(Routine *routine)
{
    int count = routine ? routine->slot_count : 0, was_enabled = defer_collection();
    Frame *f = PyObject_GC_NewVar(Frame, &FrameType, count);
    allow_collection(was_enabled);
    if (f == NULL)
        return NULL;
    f->routine = routine;
    f->caller = NULL;
    f->base = f->innermost = f;
    f->depth = f->site = f->state = 0;
    f->is_running = f->is_tracked = false;
    for (int i = 0; i < count; i++)
        f->slots[i] = NIL;
    return f;
}

static NOINLINE void release_arguments(Routine *routine)
{
    for (int i = 0; i < routine->parameter_count; i++)
        release(arguments[i]);
}

/* A frame that has taken over `arguments`, or NULL. */
INLINE Frame *new_frame(Routine *routine)
{
    Frame *f = routine->spare;
    if (likely(f != NULL)) {
        routine->spare = f->caller;
    } else if ((f = allocate_frame(routine)) == NULL) {
        release_arguments(routine);
        return NULL;
    }
    for (int i = 0; i < routine->parameter_count; i++)
        f->slots[i] = ((volatile Value *)arguments)[i]; /* or this would become a slow memcpy */
    return f;
}

/* Its slots must all be immediate. */
static void recycle_frame(Frame *f)
{
    f->caller = f->routine->spare;
    f->routine->spare = f;
}

INLINE void drop_slots(Frame *f, int count)
{
    for (int i = 0; i < count; i++)
        if (is_object(f->slots[i]))
            let_go(object_of(take(&f->slots[i])));
}

static NOINLINE bool refuse_depth(void)
{
    PyErr_SetString(PyExc_RecursionError, "maximum recursion depth exceeded");
    return false;
}

INLINE bool push_frame(Frame *f, Frame *caller)
{
    f->caller = caller;
    f->base = caller->base;
    f->depth = caller->depth + f->routine->weight;
    return likely(f->depth <= depth_limit) || refuse_depth();
}

Frame *enter(Routine *routine, Frame *caller)
{
    Frame *f = new_frame(routine);
    if (unlikely(f == NULL))
        return NULL;
    if (likely(push_frame(f, caller)) && (likely(--fuel >= 0) || refuel(AT(routine->first_site))))
        return f;
    leave(f, NIL);
    return NULL;
}

Value leave(Frame *f, Value result)
{
    drop_slots(f, f->routine->pinned_count);
    recycle_frame(f);
    return result;
}

Value new_generator(Routine *routine)
{
    Frame *f = new_frame(routine);
    if (unlikely(f == NULL))
        return RAISED;
    f->state = 0;
    return (Value)f;
}

Value finish(Frame *f)
{
    f->state = FINISHED;
    drop_slots(f, f->routine->pinned_count);
    return FAILED;
}

/* Ends a routine in which an exception has been raised. */
Value unwind(Frame *f)
{
    add_to_traceback(f);
    f->state = FINISHED;
    drop_slots(f, f->routine->slot_count);
    if (!f->routine->generates)
        recycle_frame(f);
    return RAISED;
}

Value run_parts(Frame *f, const Code *parts)
{
    Value result;
    do
        result = parts[f->state](f);
    while (result == JUMPED);
    return result;
}

static Value resume(Frame *caller, Frame *generator)
{
    if (unlikely(generator->state == FINISHED))
        return FAILED;
    if (unlikely(generator->is_running)) {
        PyErr_SetString(PyExc_ValueError, "generator already executing");
        return RAISED;
    }
    if (unlikely(!push_frame(generator, caller)))
        return RAISED;
    generator->is_running = true;
    fuel--;
    Value result = generator->routine->code(generator);
    generator->is_running = false;
    return result;
}

Value next_result(Frame *caller, Value iterator)
{
    if (Py_IS_TYPE(object_of(iterator), &CursorType))
        return ((Cursor *)iterator)->next(caller, (Cursor *)iterator);
    if (Py_IS_TYPE(object_of(iterator), &FrameType))
        return resume(caller, (Frame *)iterator);
    return next_of_python(caller, object_of(iterator));
}

/* Calls a routine with borrowed values, however many. A generator gives its frame. */
static Value call_routine(Frame *caller, Routine *routine, int count, const Value *values)
{
    for (int i = 0; i < routine->parameter_count; i++)
        arguments[i] = i < count ? keep(values[i]) : NIL;
    return routine->generates ? new_generator(routine) : routine->code(caller);
}

static Value call_stub(Frame *f, const Site *site)
{
    int count = site->operand_count;
    Value few[FEW_OPERANDS], *operands = count <= FEW_OPERANDS ? few : PyMem_New(Value, count);
    if (operands == NULL)
        return owned(PyErr_NoMemory());
    for (int i = 0; i < count; i++) {
        int place = site->operands[i];
        operands[i] = place >= 0 ? f->slots[place] : statics[~place];
    }
    stub_counts[site->stub]++;
    Value result = call_python(f, PyTuple_GET_ITEM(stubs, site->stub), count, operands);
    if (operands != few)
        PyMem_Free(operands);
    return result;
}

/* `converts_to_failure`, for the commonest case. */
static Value convert_to_failure(PyObject *error)
{
    Value allowance = error_allowance();
    if (!Py_IS_TYPE(error, (PyTypeObject *)IconError) || !is_small(allowance) ||
        allowance == INT(0) || !fits_small(small_of(allowance) - 1))
        return SLOW;
    PyException_SetCause(error, NULL);
    PyException_SetContext(error, NULL);
    bool is_noted = store(&SLOT(error_state, allowance_offset), INT(small_of(allowance) - 1)) &&
                    PyException_SetTraceback(error, Py_None) == 0 &&
                    store(&SLOT(error_state, last_error_offset), (Value)error);
    return is_noted ? NIL : RAISED;
}

/* Whether &error turns the exception that is set into failure, which clears it. */
static bool rescue(Frame *f)
{
    PyObject *type, *error, *traceback;
    PyErr_Fetch(&type, &error, &traceback);
    PyErr_NormalizeException(&type, &error, &traceback);
    Value verdict = convert_to_failure(error);
    if (verdict == SLOW)
        verdict = call_python(f, converts_to_failure, 1, VALUES((Value)error));
    release(verdict);
    if (verdict == (Value)Py_False) {
        PyErr_Restore(type, error, traceback);
        return false;
    }
    Py_DECREF(type);
    Py_DECREF(error);
    Py_XDECREF(traceback);
    return verdict != RAISED;
}

/* Deals with an operation's signal. Gives its result, RAISED, or a signal that the site expects. */
NOINLINE Value settle(Frame *f, int number, Value signal)
{
    const Site *site = site_at(number);
    f->site = number;
    Value result = signal != SLOW ? signal : PyErr_Occurred() ? RAISED : call_stub(f, site);
    if (result == FAILED && !(site->flags & MAY_FAIL)) {
        PyErr_SetString(PyExc_AssertionError, "an operation failed that was proved to succeed");
        return RAISED;
    }
    return result == RAISED && site->flags & IS_RESCUED && rescue(f) ? RESCUED : result;
}

Value settle_if_signal(Frame *f, int site, Value result)
{
    bool is_settled = !is_signal(result) || (result == FAILED && site_at(site)->flags & MAY_FAIL);
    return likely(is_settled) ? result : settle(f, site, result);
}
