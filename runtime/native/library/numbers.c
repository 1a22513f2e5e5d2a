/* The built-in functions on numbers. */

Value VERSION(numbers, abs_)(Value n)
{
    double real;
    if (is_small(n))
        return n >= INT(0) ? n : integer_value(-small_of(n));
    Value number = arithmetic_numeric(n);
    if (get_real(number, &real))
        assign(&number, real_value(fabs(real)));
    return is_integer(number) ? negated_if(is_below_zero(number), number) : number;
}

/* For operands that are not both small. `again` is the version itself. */
static NOINLINE Value bitwise(Operator again, binaryfunc apply, Value i, Value j)
{
    if (is_integer(i) && is_integer(j))
        return on_large_integers(apply, i, j);
    Value a = conversions_integer(i), b = is_signal(a) ? SLOW : conversions_integer(j);
    Value result = is_signal(a) || is_signal(b) ? SLOW : again(a, b);
    release(a);
    release(b);
    return result;
}

Value VERSION(numbers, iand)(Value i, Value j)
{
    return are_small(i, j) ? i & j : bitwise(numbers_iand, PyNumber_And, i, j);
}

Value VERSION(numbers, ior)(Value i, Value j)
{
    return are_small(i, j) ? i | j : bitwise(numbers_ior, PyNumber_Or, i, j);
}

Value VERSION(numbers, ixor)(Value i, Value j)
{
    return are_small(i, j) ? (i ^ j) | 1 : bitwise(numbers_ixor, PyNumber_Xor, i, j);
}

Value VERSION(numbers, icom)(Value i) { return numbers_ixor(i, INT(-1)); }

Value VERSION(numbers, ishift)(Value i, Value places)
{
    intptr_t n = small_of(i), count;
    if (!get_word(places, &count) || count > 1024)
        return SLOW;
    if (is_small(i) && count <= 0)
        return INT(n >> Py_MIN(-count, 63));
    if (is_small(i) && count < 63 && (intptr_t)((uintptr_t)n << count) >> count == n)
        return integer_value((uintptr_t)n << count);
    if (!is_integer(i))
        return bitwise(numbers_ishift, NULL, i, INT(count));
    if (count < -1024)
        return SLOW;
    return on_large_integers(count < 0 ? PyNumber_Rshift : PyNumber_Lshift, i, INT(Py_ABS(count)));
}

/* An argument out of range gives a result that is not finite, and so SLOW. */
INLINE Value of_real(double (*function)(double), Value x)
{
    double real;
    return get_number_as_real(x, &real) ? real_value(function(real)) : refuse_unless_number(102, x);
}

/* For a function that gives NaN just where Icon has error 205. */
INLINE Value of_real_in_domain(double (*function)(double), Value x)
{
    double real;
    if (!get_number_as_real(x, &real))
        return refuse_unless_number(102, x);
    double result = function(real);
    if (likely(!isnan(result)))
        return real_value(result);
    Value offender = real_value(real);
    if (is_signal(offender))
        return offender;
    refuse(205, offender);
    release(offender);
    return SLOW;
}

static double in_radians(double degrees) { return degrees * Py_MATH_PI / 180; }
static double in_degrees(double radians) { return radians * 180 / Py_MATH_PI; }
static double exp_without_underflow(double r) { return (r = exp(r)) == 0.0 ? NAN : r; }

Value VERSION(numbers, sqrt)(Value r) { return of_real_in_domain(sqrt, r); }
Value VERSION(numbers, sin)(Value r) { return of_real(sin, r); }
Value VERSION(numbers, cos)(Value r) { return of_real(cos, r); }
Value VERSION(numbers, tan)(Value r) { return of_real(tan, r); }
Value VERSION(numbers, asin)(Value r) { return of_real_in_domain(asin, r); }
Value VERSION(numbers, acos)(Value r) { return of_real_in_domain(acos, r); }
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
        return of_real_in_domain(log, r);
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
    intptr_t start, stride;
    if (!get_word_or(first, 1, &start) || !get_word_or(step, 1, &stride) || stride == 0)
        return SLOW;
    return new_cursor(next_in_sequence, INT(start), 0, stride);
}
