/* The built-in functions on numbers. */

Value VERSION(numbers, abs_)(Value n)
{
    double real;
    if (is_small(n))
        return n >= INT(0) ? n : integer_value(-small_of(n));
    return get_real(n, &real) ? real_value(fabs(real)) : SLOW;
}

static NOINLINE Value bitwise(binaryfunc apply, Value i, Value j)
{
    return is_integer(i) && is_integer(j) ? on_large_integers(apply, i, j) : SLOW;
}

Value VERSION(numbers, iand)(Value i, Value j)
{
    return are_small(i, j) ? i & j : bitwise(PyNumber_And, i, j);
}

Value VERSION(numbers, ior)(Value i, Value j)
{
    return are_small(i, j) ? i | j : bitwise(PyNumber_Or, i, j);
}

Value VERSION(numbers, ixor)(Value i, Value j)
{
    return are_small(i, j) ? (i ^ j) | 1 : bitwise(PyNumber_Xor, i, j);
}

Value VERSION(numbers, icom)(Value i) { return is_small(i) ? ~i | 1 : SLOW; }

Value VERSION(numbers, ishift)(Value i, Value places)
{
    intptr_t n = small_of(i), count = small_of(places);
    if (!is_small(places) || count > 1024)
        return SLOW;
    if (is_small(i) && count <= 0)
        return INT(n >> Py_MIN(-count, 63));
    if (is_small(i) && count < 63 && (intptr_t)((uintptr_t)n << count) >> count == n)
        return integer_value((uintptr_t)n << count);
    if (count < 0)
        return count < -1024 ? SLOW : bitwise(PyNumber_Rshift, i, INT(-count));
    return bitwise(PyNumber_Lshift, i, places);
}

/* An argument out of range gives a result that is not finite, and so SLOW. */
INLINE Value of_real(double (*function)(double), Value x)
{
    double real;
    return get_number_as_real(x, &real) ? real_value(function(real)) : SLOW;
}

static double in_radians(double degrees) { return degrees * Py_MATH_PI / 180; }
static double in_degrees(double radians) { return radians * 180 / Py_MATH_PI; }
static double exp_without_underflow(double r) { return (r = exp(r)) == 0.0 ? NAN : r; }

Value VERSION(numbers, sqrt)(Value r) { return of_real(sqrt, r); }
Value VERSION(numbers, sin)(Value r) { return of_real(sin, r); }
Value VERSION(numbers, cos)(Value r) { return of_real(cos, r); }
Value VERSION(numbers, tan)(Value r) { return of_real(tan, r); }
Value VERSION(numbers, asin)(Value r) { return of_real(asin, r); }
Value VERSION(numbers, acos)(Value r) { return of_real(acos, r); }
Value VERSION(numbers, dtor)(Value r) { return of_real(in_radians, r); }
Value VERSION(numbers, rtod)(Value r) { return of_real(in_degrees, r); }
Value VERSION(numbers, exp)(Value r) { return of_real(exp_without_underflow, r); }

Value VERSION(numbers, atan)(Value y, Value x)
{
    double a, b;
    if (x == NIL)
        return of_real(atan, y);
    return get_number_as_real(y, &a) && get_number_as_real(x, &b) ? real_value(atan2(a, b)) : SLOW;
}

Value VERSION(numbers, log)(Value r, Value base)
{
    double a, b;
    if (base == NIL)
        return of_real(log, r);
    if (!get_number_as_real(r, &a) || !get_number_as_real(base, &b) || b <= 1.0)
        return SLOW;
    return real_value(log(a) / log(b));
}

static Value next_in_sequence(Frame *caller, Cursor *cursor)
{
    Value *last = &cursor->held[0];
    if (cursor->index++ > 0) {
        Value following = arithmetic_add(*last, INT(cursor->limit));
        if (following == RAISED)
            return RAISED;
        assign(last, following);
    }
    return keep(*last);
}

Value VERSION(numbers, seq)(Value first, Value step)
{
    first = first == NIL ? INT(1) : first;
    step = step == NIL ? INT(1) : step;
    if (!are_small(first, step) || step == INT(0))
        return SLOW;
    return new_cursor(next_in_sequence, first, 0, small_of(step));
}
