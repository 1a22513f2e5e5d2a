/* The C versions that are expanded in programs. Every line here slows every build, so they do no
 * more than test tags and handle small integers. */

/* Arithmetic */

Value add_numbers(Value x, Value y);
Value subtract_numbers(Value x, Value y);
Value multiply_numbers(Value x, Value y);

INLINE Value VERSION(arithmetic, add)(Value x, Value y)
{
    Value sum;
    if (unlikely(!are_small(x, y) || __builtin_add_overflow(x, y - 1, &sum)))
        return add_numbers(x, y);
    return sum | 1;
}

INLINE Value VERSION(arithmetic, subtract)(Value x, Value y)
{
    Value difference;
    if (unlikely(!are_small(x, y) || __builtin_sub_overflow(x, y - 1, &difference)))
        return subtract_numbers(x, y);
    return difference | 1;
}

INLINE Value VERSION(arithmetic, multiply)(Value x, Value y)
{
    Value product;
    if (unlikely(!are_small(x, y) || __builtin_mul_overflow(x - 1, small_of(y), &product)))
        return multiply_numbers(x, y);
    return product | 1;
}

/* Comparison. Each operator is the set of orders in which it succeeds. */

enum { LESS = 1, EQUAL = 2, GREATER = 4 };

Value compare_numbers(Value x, Value y, int orders, bool wanted);
Value compare_objects(Value x, Value y, bool same, bool wanted);

#define COMPARE(symbol, orders)                       \
    if (unlikely(!are_small(x, y)))                   \
        return compare_numbers(x, y, orders, wanted); \
    if (!(x symbol y))                                \
        return FAILED;                                \
    return wanted ? y | 1 : NIL

INLINE Value VERSION(arithmetic, less)(Value x, Value y, bool wanted) { COMPARE(<, LESS); }
INLINE Value VERSION(arithmetic, equal)(Value x, Value y, bool wanted) { COMPARE(==, EQUAL); }
INLINE Value VERSION(arithmetic, greater)(Value x, Value y, bool wanted) { COMPARE(>, GREATER); }

INLINE Value VERSION(arithmetic, less_or_equal)(Value x, Value y, bool wanted)
{
    COMPARE(<=, LESS | EQUAL);
}

INLINE Value VERSION(arithmetic, unequal)(Value x, Value y, bool wanted)
{
    COMPARE(!=, LESS | GREATER);
}

INLINE Value VERSION(arithmetic, greater_or_equal)(Value x, Value y, bool wanted)
{
    COMPARE(>=, GREATER | EQUAL);
}

INLINE Value VERSION(sequences, identical)(Value x, Value y, bool wanted)
{
    if (__builtin_constant_p(y))
        return x != y ? FAILED : wanted ? y : NIL;
    return compare_objects(x, y, true, wanted);
}

INLINE Value VERSION(sequences, distinct)(Value x, Value y, bool wanted)
{
    if (__builtin_constant_p(y))
        return x == y ? FAILED : wanted ? y : NIL;
    return compare_objects(x, y, false, wanted);
}

/* Tests and defaults */

INLINE Value VERSION(primitives, itself)(Value x, bool wanted) { return wanted ? keep(x) : NIL; }
INLINE Small VERSION(primitives, null)(Value x) { return x == NIL ? NIL : FAILED; }

INLINE Value VERSION(primitives, not_null)(Value x, bool wanted)
{
    return x == NIL ? FAILED : wanted ? keep(x) : NIL;
}

INLINE Value VERSION(primitives, or_default)(Value given, Value otherwise)
{
    return keep(given == NIL ? otherwise : given);
}

INLINE Small VERSION(primitives, default_start)(Value s, Value position)
{
    return s == NIL ? position | 1 : INT(1);
}

/* Counting */

Value word_of(Value x);

INLINE Value VERSION(arithmetic, range_bound)(Value bound, Value first, Value last, Value step)
{
    return likely(is_small(bound)) ? bound | 1 : word_of(bound);
}

INLINE Value VERSION(arithmetic, range_step)(Value step, Value first, Value last)
{
    return is_small(step) && step != INT(0) ? step | 1 : SLOW;
}

INLINE Value VERSION(arithmetic, limit_count)(Value x)
{
    return is_small(x) && x > INT(0) ? x | 1 : x == INT(0) ? FAILED : SLOW;
}

INLINE Value VERSION(primitives, first_count)(Value start, Value limit, Value stride)
{
    if (unlikely(!is_small(start & limit & stride)))
        return SLOW;
    return (stride > INT(0) ? start > limit : start < limit) ? FAILED : start | 1;
}

INLINE Value VERSION(primitives, next_count)(Value counter, Value limit, Value stride)
{
    Value following;
    if (unlikely(!is_small(counter & limit & stride)))
        return SLOW;
    if (__builtin_add_overflow(counter, stride - 1, &following))
        return FAILED;
    return (stride > INT(0) ? following > limit : following < limit) ? FAILED : following | 1;
}

INLINE Value VERSION(primitives, count_down)(Value remaining)
{
    return !is_small(remaining) ? SLOW : remaining == INT(1) ? FAILED : (remaining - 2) | 1;
}

INLINE Small VERSION(primitives, successor)(Value position) { return (position + 2) | 1; }

/* The scanning environment. Python reaches these through the attributes of `scan`. */

extern Value scan_subject, scan_position, scan_stream;

INLINE Value VERSION(primitives, scanned_string)(void) { return keep(scan_subject); }
INLINE Small VERSION(primitives, scan_position)(void) { return scan_position | 1; }
INLINE Value VERSION(primitives, scanned_stream)(void) { return keep(scan_stream); }

INLINE Small VERSION(primitives, set_scan_position)(Value position)
{
    scan_position = position;
    return NIL;
}

/* Scheduling. These point into the kernel. */

extern PyObject **attention_flag, **outranked_flag;

INLINE Small VERSION(primitives, preemption_point)(void)
{
    return likely(*attention_flag == Py_False) ? NIL : SLOW;
}

INLINE Small VERSION(primitives, yield_if_outranked)(void)
{
    return likely(*outranked_flag == Py_False) ? NIL : SLOW;
}
