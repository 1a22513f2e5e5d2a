/* Freeing a native program that nothing can call any more: see unbinding.c. */

static int static_count;

static int traverse_library(PyObject *module, visitproc visit, void *arg)
{
    if (retained == NULL || is_unloaded)
        return 0;
    VISIT_EACH(statics, static_count);
    return each_held_by_operations(visit, arg);
}

static int unload_library(PyObject *module)
{
    if (retained == NULL || is_unloaded)
        return 0;
    is_unloaded = true;
    each_in(statics, static_count, give_up, NULL);
    unbind_operations();
    for (Routine *const *routine = routines; *routine != NULL; routine++) {
        for (Frame *f; (f = (*routine)->spare) != NULL;) {
            (*routine)->spare = f->caller;
            PyObject_GC_Del(f);
        }
    }
    PyMem_RawFree(stub_counts);
    return 0;
}
