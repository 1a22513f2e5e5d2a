/* Advancing an iterator of any kind: a cursor, a generator, or one of Python's. */

Value VERSION(primitives, take_next)(Frame *caller, Value iterator)
{
    return next_result(caller, iterator);
}
