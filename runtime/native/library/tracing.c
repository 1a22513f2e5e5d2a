/* The hooks for &trace and &level, while &trace is 0: see runtime/reporting/tracing.py. */

static Value traces_remaining, call_level;

static void bind_tracing(void)
{
    if (!has_feature("TRACES"))
        return;
    PyObject *trace = imported("runtime.reporting.tracing", "trace");
    share_attribute(trace, "remaining", &traces_remaining);
    share_attribute(trace, "level", &call_level);
}

INLINE Value change_level(int change)
{
    if (traces_remaining != INT(0))
        return SLOW;
    call_level = INT(small_of(call_level) + change);
    return NIL;
}

Small VERSION(tracing, called)(void) { return change_level(1); }
Small VERSION(tracing, resumed)(void) { return change_level(1); }
Small VERSION(tracing, left)(int count, const Value *rest) { return change_level(-1); }

/* The variable is 0, which is no value, unless it has been bound. */

Value VERSION(introspection, trace_remaining)(void)
{
    return traces_remaining ? keep(traces_remaining) : SLOW;
}

Small VERSION(introspection, set_trace)(Value x)
{
    if (!is_small(x) || !is_small(traces_remaining))
        return SLOW;
    traces_remaining = x;
    return NIL;
}
