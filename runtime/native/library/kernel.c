/* The tests that compiled code makes of the scheduler. */

PyObject **attention_flag, **outranked_flag;

static PyObject **current_process;
static PyTypeObject *Process;
static Py_ssize_t claim_offset;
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
    fresh_claim = imported_integer("runtime.kernel.claims", "FRESH");
}

Small VERSION(primitives, claim)(void)
{
    PyObject *process = *current_process;
    bool is_fresh =
        Py_IS_TYPE(process, Process) && count_in(SLOT(process, claim_offset)) == fresh_claim;
    return is_fresh ? NIL : SLOW;
}
