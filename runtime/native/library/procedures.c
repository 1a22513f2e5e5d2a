/* The built-ins and operators that have a C version only when they are called as values. Compiled
 * code makes several operations of a direct call of one. See stdlib/operators.py. */

static PyObject *restored_position;

static void bind_procedures(void)
{
    restored_position = imported("runtime.scanning", "restored_position");
}

/* The cursor gives the text that it holds, and when resumed puts &pos back to its index. */
static Value give_then_go_back(Frame *caller, Cursor *cursor)
{
    if (cursor->state++ == 0)
        return take(&cursor->held[0]);
    Value saved = INT(cursor->index);
    if (scanning_restored_position(saved, scan_subject, scan_position) == SLOW)
        saved =
            call_python(caller, restored_position, 3, VALUES(saved, scan_subject, scan_position));
    if (saved == RAISED)
        return RAISED;
    scan_position = saved;
    return FAILED;
}

/* Sets &pos to `target`, unless that is a signal. */
static Value move_reversibly(Value target)
{
    Value text =
        is_signal(target) ? target : primitives_between(scan_subject, scan_position, target);
    if (is_signal(text))
        return text;
    Value cursor = new_cursor(give_then_go_back, text, small_of(scan_position), 0);
    release(text);
    if (cursor != RAISED)
        scan_position = target;
    return cursor;
}

static Value call_tab(DYNAMIC_PARAMETERS)
{
    return count < 1 ? SLOW : move_reversibly(scanning_tab_target(given[0], scan_subject));
}

static Value call_move(DYNAMIC_PARAMETERS)
{
    return count < 1 ? SLOW
                     : move_reversibly(scanning_move_target(given[0], scan_subject, scan_position));
}

static Value call_tab_match(DYNAMIC_PARAMETERS)
{
    return count < 1
               ? SLOW
               : move_reversibly(scanning_match_target(given[0], scan_subject, scan_position));
}

/* Its operands may be variables, and so may its result. */
static Value call_subscript(DYNAMIC_PARAMETERS)
{
    if (count < 2)
        return SLOW;
    Value container = variables_dereference(given[0]), index = variables_dereference(given[1]);
    Value result = SLOW;
    if (!is_signal(container) && !is_signal(index))
        result = elements_subscript(container, index, false);
    if (result == NIL)
        result = elements_as_variable(given[0], container, index);
    release(container);
    release(index);
    return result;
}

const DynamicEntry procedure_entries[] = {
    {"string_scanning_tab", call_tab},        {"string_scanning_move", call_move},
    {"scanning_entry", call_tab_match}, /* `undoing_position` makes the function for Icon's `=s` */
    {"operators__subscript", call_subscript}, {NULL, NULL},
};
