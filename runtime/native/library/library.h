/* What the files of the library share. operations.h has the rules for a C version. */

#include "operations.h"

#pragma GCC visibility push(hidden)

static PyTypeObject *Stream;
static PyTypeObject FrameType, RoutineType;

/* module.c */

static bool has_deadlines, has_races;

static bool has_feature(const char *name);

#define FIND(group, type, name) group.name = slot_offset(type, #name)

/* frames.c and python.c */

static const Site *site_at(int number);
static bool refuse_depth(void);
static Value call_python(Frame *f, PyObject *callable, int count, const Value *values);
static Value next_of_python(Frame *f, PyObject *iterator);
static Value call_routine(Frame *caller, Routine *routine, int count, const Value *values);
static Value resume(Frame *caller, Frame *generator);
static void recycle_frame(Frame *f);
static void add_to_traceback(Frame *f);

/* A routine as a Python function. */
typedef struct {
    PyObject_HEAD
    vectorcallfunc vectorcall;
    Routine *routine;
} RoutineObject;

/* calls.c. The table is generated, by conicon/compiler/native/library.py. */

#define DYNAMIC_PARAMETERS Frame *caller, int count, const Value *given

typedef struct {
    const char *name;
    Value (*call)(DYNAMIC_PARAMETERS);
} DynamicEntry;

extern const DynamicEntry dynamic_entries[];
extern const DynamicEntry procedure_entries[]; /* in procedures.c */

/* The files that only native code uses have functions that find the runtime's objects too. */

#define EACH_BINDER(apply)                                                                \
    apply(statics) apply(calls) apply(streams) apply(kernel) apply(tracing) apply(python) \
        apply(keywords) apply(procedures) apply(streams_scanning) apply(writing) apply(shortcuts)

EACH_BINDER(DECLARE_BINDER)

#pragma GCC visibility pop
