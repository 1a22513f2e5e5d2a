/* For c_loops.c: what the loops do with each reference that they find. */

/* Work is counted in visits, each to one node or one reference. */
#define VISITS_PER_UNIT 32
#define VISITS_TO_FREE 4
#define VISITS_TO_ALLOCATE 8
#define UNITS_PER_STACK 4

static inline int append(PyObject *list, PyObject *node)
{
    Py_ssize_t size = Py_SIZE(list);
    if (size >= ((PyListObject *)list)->allocated)
        return PyList_Append(list, node);
    Py_SET_SIZE(list, size + 1);
    PyList_SET_ITEM(list, size, Py_NewRef(node));
    return 0;
}

static inline void set_tally(PyObject *node, const Layout *layout, PyObject *tally)
{
    Py_XSETREF(SLOT(node, layout->tally), Py_NewRef(tally));
}

/* The tally's slot if an object is a candidate, or else NULL. */
static inline PyObject **tally_of_candidate(Loops *self, PyObject *object)
{
    Layout *layout = known_layout(self, object);
    if (!layout || layout->shape == NO_NODE)
        return NULL;
    PyObject **tally = &SLOT(object, layout->tally);
    return *tally && *tally != self->live ? tally : NULL;
}

static inline int count_reference(Loops *self, PyObject *child, PyObject *Py_UNUSED(pending))
{
    PyObject **tally = tally_of_candidate(self, child);
    if (!tally)
        return 0;
    PyObject *more = PyLong_FromSsize_t(PyLong_AsSsize_t(*tally) + 1);
    if (!more)
        return -1;
    Py_SETREF(*tally, more);
    return 0;
}

static inline int mark_live(Loops *self, PyObject *child, PyObject *pending)
{
    PyObject **tally = tally_of_candidate(self, child);
    if (!tally)
        return 0;
    Py_SETREF(*tally, Py_NewRef(self->live));
    return append(pending, child);
}

/* Its holders may be a block, the dead node, and a batch or a table's sample. */
static inline int note_if_unshared(Loops *self, PyObject *child, PyObject *dropped)
{
    return Py_REFCNT(child) <= 3 && tally_of_candidate(self, child) ? append(dropped, child) : 0;
}

static inline int note_dropped(Loops *self, PyObject *child, PyObject *dropped)
{
    return tally_of_candidate(self, child) ? append(dropped, child) : 0;
}

/* Marking what a node holds in its slots, with no knowledge of its class. */
typedef struct {
    Loops *self;
    PyObject *pending;
    int depth; /* how many more levels of queues, locks and lists may be opened */
    Py_ssize_t visits;
} Survey;

enum { TOO_LARGE = 1 };

static int is_part(Loops *self, PyObject *object)
{
    return occurs_in(self->part_classes, (PyObject *)Py_TYPE(object));
}

/* A `visitproc`. It gives TOO_LARGE at a long buffer, or at the levels of a crowded queue. */
static int survey_reference(PyObject *child, void *argument)
{
    Survey *survey = argument;
    Loops *self = survey->self;
    survey->visits++;
    if (!survey->depth || !(PyList_CheckExact(child) || is_part(self, child)))
        return survey->depth && PyDict_CheckExact(child) && PyDict_GET_SIZE(child)
                   ? TOO_LARGE
                   : mark_live(self, child, survey->pending);
    if (PyList_CheckExact(child) && Py_SIZE(child) > self->batch)
        return TOO_LARGE;
    int depth = survey->depth;
    survey->depth = PyList_CheckExact(child) ? 0 : depth - 1;
    int status = Py_TYPE(child)->tp_traverse(child, survey_reference, survey);
    survey->depth = depth;
    return status;
}

/* A new list of what a greenlet's native frames hold, which is empty in a program of bytecode. */
static PyObject *held_natively(Loops *self, PyObject *greenlet)
{
    PyObject *extension = PyObject_GetAttr(self->program, self->extension_name), *held = NULL;
    if (extension)
        held = extension == Py_None ? PyList_New(0)
                                    : PyObject_CallMethod(extension, "held_by", "O", greenlet);
    Py_XDECREF(extension);
    return held;
}

static int survey_stack(Survey *survey, PyObject *greenlet)
{
    if (!greenlet || greenlet == Py_None)
        return 0;
    PyObject *frame = PyObject_GetAttr(greenlet, survey->self->frame_name);
    PyObject *native = frame ? held_natively(survey->self, greenlet) : NULL;
    PyObject *held = native ? held_on_stack(survey->self, frame, Py_None) : NULL;
    if (held && PyList_SetSlice(held, 0, 0, native))
        Py_CLEAR(held);
    Py_XDECREF(native);
    int status = held ? PyList_Type.tp_traverse(held, survey_reference, survey) : -1;
    survey->visits += UNITS_PER_STACK * VISITS_PER_UNIT;
    Py_XDECREF(held);
    Py_XDECREF(frame);
    return status;
}
