/* The tests that compiled code makes of the scheduler. */

PyObject **attention_flag, **outranked_flag;

static PyObject **current_process;
static PyTypeObject *Process;
static Py_ssize_t claim_offset, deadline_offset, parent_offset, process_results_offset;
static intptr_t fresh_claim;

static void bind_kernel(void)
{
    PyTypeObject *type = imported_type("runtime.kernel.scheduler", "Kernel");
    PyObject *kernel = imported("runtime.kernel.scheduler", "kernel");
    if (kernel == NULL)
        return;
    attention_flag = &SLOT(kernel, slot_offset(type, "attention"));
    outranked_flag = &SLOT(kernel, slot_offset(type, "outranked"));
    current_process = &SLOT(kernel, slot_offset(type, "current"));
    Process = imported_type("runtime.kernel.process", "Process");
    claim_offset = slot_offset(Process, "claim");
    deadline_offset = slot_offset(Process, "deadline");
    parent_offset = slot_offset(Process, "parent");
    process_results_offset = slot_offset(Process, "results");
    fresh_claim = imported_integer("runtime.kernel.claims", "FRESH");
}

/* An attribute of the running process, or NULL if that is left to Python. */
INLINE PyObject *of_current(Py_ssize_t offset)
{
    return Py_IS_TYPE(*current_process, Process) ? SLOT(*current_process, offset) : NULL;
}

Small VERSION(primitives, claim)(void)
{
    PyObject *process = *current_process;
    bool is_fresh =
        Py_IS_TYPE(process, Process) && count_in(SLOT(process, claim_offset)) == fresh_claim;
    return is_fresh ? NIL : SLOW;
}

Value VERSION(processes, yield_of)(Value x)
{
    bool has_results = has_type(x, Process) && SLOT(x, process_results_offset) != Py_None;
    return has_results ? load(SLOT(x, process_results_offset)) : SLOW;
}
