/* Routines, their frames, and the statements that compiled routines are made of.
 *
 * Frames are on the heap, since a waiting greenlet's C stack is moved away where nothing can read
 * it. A generator is its frame, and is also a Python iterator. */

typedef struct Frame Frame;

/* A function is given its caller. A generator, or a part of a routine, is given its own frame. */
typedef Value (*Code)(Frame *);

typedef struct {
    Code code;
    bool generates;
    bool is_process; /* the expression of Conicon's `create` */
    int parameter_count;
    int pinned_count; /* the slots that may still hold something when it returns */
    int slot_count;
    int weight; /* the depth that a call adds */
    int first_site;
    Frame *spare;          /* frames to use again, linked by `caller`. Their slots are immediate */
    PyObject *python_code; /* for the frames that Python is shown */
    PyObject *shown;       /* the name and slot of each variable in those */
} Routine;

struct Frame {
    PyObject_VAR_HEAD
    Routine *routine; /* NULL in a base, which stands below the frames of one greenlet */
    Frame *caller;
    Frame *base;
    Frame *innermost; /* in a base: the frame that has called Python */
    int depth;
    int site;  /* of the latest operation that could run other code */
    int state; /* where a generator resumes, or where the next part is entered */
    bool is_running;
    bool is_tracked; /* by Python's collector */
    Value slots[];
};

enum { FINISHED = -1 };

/* See conicon/compiler/native/linkage.py. */
typedef struct {
    int32_t line;
    int32_t flags;
    int32_t stub;
    int32_t operand_count;
    int32_t operands[]; /* a slot, or the complement of an index in `statics` */
} Site;

enum { MAY_FAIL = 1, IS_RESCUED = 2 };

/* Where a field lies in the last type of record that an operation met. */
typedef struct {
    PyTypeObject *type;
    Py_ssize_t offset;
    PyObject *name;
} Field;

/* Each program defines these. */
extern Value statics[];
extern Value arguments[];
extern Field fields[];
extern Routine *const routines[];

/* Native code never gives up the interpreter's lock by itself. So loops, calls and long operations
 * burn fuel, and when it runs out `refuel` lets Python see to its threads and signals. */
extern Py_ssize_t fuel;
bool refuel(Frame *f);

Frame *enter(Routine *routine, Frame *caller);
Value leave(Frame *f, Value result);
Value new_generator(Routine *routine);
Value next_result(Frame *caller, Value iterator);
Value finish(Frame *f);
Value settle(Frame *f, int site, Value signal);
Value settle_if_signal(Frame *f, int site, Value result);
Value unwind(Frame *f);

/* A long routine is in parts: see conicon/compiler/native/parts.py. `parts` has one for each state.
 */
Value run_parts(Frame *f, const Code *parts);
#define JUMPED SLOW /* which no routine ever gives */

#define CONSTANT(place) statics[place]
#define GLOBAL(place) statics[place]
#define VALUES(...) ((const Value[]){__VA_ARGS__})

/* The frame, for a callee that may need to know its line. */
#define AT(number) (f->site = (number), f)

/* A function that is not optimised: see conicon/compiler/native/budget.py. `register` makes such
 * code shorter, and quicker to build. */
#ifdef __clang__
#define PLAIN __attribute__((optnone))
#else
#define PLAIN __attribute__((optimize("O0")))
#endif

#define BEGIN_PART __attribute__((unused)) register Value *const v = f->slots, r

#define BEGIN_FUNCTION(routine)                       \
    register Frame *const f = enter(routine, caller); \
    if (unlikely(f == NULL))                          \
        return RAISED;                                \
    BEGIN_PART

// clang-format off
#define END                          \
    raised: __attribute__((unused)); \
    return unwind(f)

#define POLL(site)                                 \
    if (unlikely(--fuel < 0) && !refuel(AT(site))) \
        goto raised

#define SUSPEND(number, result) \
    f->state = (number);        \
    return (result);            \
    resume##number:

#define JUMP(number)     \
    f->state = (number); \
    return JUMPED

#define RUN(site, operation)                                                        \
    if (unlikely(is_signal(r = (operation))) && (r = settle(f, site, r)) == RAISED) \
        goto raised

#define TRY(site, operation, failed)                                   \
    if (is_signal(r = (operation))) {                                  \
        if (likely(r == FAILED) || (r = settle(f, site, r)) == FAILED) \
            goto failed;                                               \
        if (r == RAISED)                                               \
            goto raised;                                               \
    }

#define RUN_OUTLINED(site, operation)                         \
    if ((r = settle_if_signal(f, site, operation)) == RAISED) \
        goto raised

#define TRY_OUTLINED(site, operation, failed) \
    RUN_OUTLINED(site, operation);            \
    if (r == FAILED)                          \
        goto failed

#define TRY_OR_RESCUE(site, operation, failed, rescued) \
    TRY_OUTLINED(site, operation, failed);              \
    if (r == RESCUED)                                   \
        goto rescued
// clang-format on
