/* Arithmetic and numerical comparison, for the operands that inline.h does not handle. */

typedef Value (*Operator)(Value, Value);

/* A small integer or a real, as a real. */
INLINE bool get_double(Value x, double *real)
{
    if (!is_small(x))
        return get_real(x, real);
    *real = (double)small_of(x);
    return true;
}

/* Whether the operation is on reals. */
INLINE bool get_reals(Value x, Value y, double *a, double *b)
{
    return !are_small(x, y) && get_double(x, a) && get_double(y, b);
}

INLINE bool is_integer(Value x) { return is_small(x) || is_large(x); }

INLINE void burn_digits(Value x)
{
    if (is_large(x))
        burn(64 * digit_count(object_of(x)));
}

static Value on_large_integers(binaryfunc apply, Value x, Value y)
{
    PyObject *a = box(x), *b = box(y);
    fuel -= 8;
    Value result = a && b ? adopt(apply(a, b)) : RAISED;
    burn_digits(x);
    burn_digits(y);
    Py_XDECREF(a);
    Py_XDECREF(b);
    return result;
}

/* Applies an operator again, to what strings convert to. */
static NOINLINE Value on_converted(Operator apply, Value x, Value y)
{
    if (!is_string(x) && !is_string(y))
        return SLOW;
    Value a = number_of(x), b = number_of(y);
    Value result = is_signal(a) || is_signal(b) ? SLOW : apply(a, b);
    release(a);
    release(b);
    return result;
}

static NOINLINE Value on_others(Operator apply, binaryfunc on_integers, Value x, Value y)
{
    if (is_integer(x) && is_integer(y))
        return on_large_integers(on_integers, x, y);
    return on_converted(apply, x, y);
}

static Value add_again(Value x, Value y) { return arithmetic_add(x, y); }
static Value subtract_again(Value x, Value y) { return arithmetic_subtract(x, y); }
static Value multiply_again(Value x, Value y) { return arithmetic_multiply(x, y); }

NOINLINE Value add_numbers(Value x, Value y)
{
    double a, b;
    return get_reals(x, y, &a, &b) ? real_value(a + b) : on_others(add_again, PyNumber_Add, x, y);
}

NOINLINE Value subtract_numbers(Value x, Value y)
{
    double a, b;
    if (get_reals(x, y, &a, &b))
        return real_value(a - b);
    return on_others(subtract_again, PyNumber_Subtract, x, y);
}

NOINLINE Value multiply_numbers(Value x, Value y)
{
    double a, b;
    if (get_reals(x, y, &a, &b))
        return real_value(a * b);
    return on_others(multiply_again, PyNumber_Multiply, x, y);
}

INLINE bool is_natural(Value x)
{
    return is_small(x) ? x >= INT(0) : is_large(x) && !is_negative(object_of(x));
}

/* Python's division rounds down and Icon's towards zero, so they agree on these. */
INLINE bool divides_as_in_python(Value x, Value y)
{
    return is_natural(x) && is_natural(y) && y != INT(0);
}

/* Many processors divide 32 bits several times faster than 64. */
INLINE bool are_narrow(Value x, Value y) { return (uintptr_t)(x | y) >> 33 == 0; }

Value VERSION(arithmetic, divide)(Value x, Value y)
{
    double a, b;
    if (likely(are_small(x, y))) {
        if (unlikely(y == INT(0)))
            return SLOW;
        if (are_narrow(x, y))
            return INT((uint32_t)small_of(x) / (uint32_t)small_of(y));
        return integer_value(small_of(x) / small_of(y));
    }
    if (get_reals(x, y, &a, &b))
        return b == 0.0 ? SLOW : real_value(a / b);
    if (divides_as_in_python(x, y))
        return on_large_integers(PyNumber_FloorDivide, x, y);
    return on_converted(arithmetic_divide, x, y);
}

Value VERSION(arithmetic, remainder)(Value x, Value y)
{
    double a, b;
    if (likely(are_small(x, y))) {
        if (unlikely(y == INT(0)))
            return SLOW;
        if (are_narrow(x, y))
            return INT((uint32_t)small_of(x) % (uint32_t)small_of(y));
        return INT(small_of(x) % small_of(y));
    }
    if (get_reals(x, y, &a, &b))
        return b == 0.0 ? SLOW : real_value(fmod(a + 0.0, b));
    if (divides_as_in_python(x, y))
        return on_large_integers(PyNumber_Remainder, x, y);
    return on_converted(arithmetic_remainder, x, y);
}

static Value integer_power(intptr_t base, intptr_t exponent)
{
    intptr_t result = 1;
    for (;;) {
        if (exponent & 1 && __builtin_mul_overflow(result, base, &result))
            return SLOW;
        if ((exponent >>= 1) == 0)
            return integer_value(result);
        if (__builtin_mul_overflow(base, base, &base))
            return SLOW;
    }
}

/* By repeated squaring, which rounds as Icon does. */
static double real_power(double base, intptr_t exponent)
{
    double result = 1.0;
    if (exponent < 0) {
        result = base = 1.0 / base;
        exponent = -exponent - 1;
    }
    for (; exponent != 0; exponent >>= 1, base *= base)
        if (exponent & 1)
            result *= base;
    return result;
}

Value VERSION(arithmetic, power)(Value x, Value y)
{
    double a, b;
    if (are_small(x, y))
        return y > INT(0) || (y == INT(0) && x != y) ? integer_power(small_of(x), small_of(y))
                                                     : SLOW;
    if (!get_reals(x, y, &a, &b))
        return on_converted(arithmetic_power, x, y);
    if (is_small(y))
        return a == 0.0 && y <= INT(0) ? SLOW : real_value(real_power(a, small_of(y)));
    return a > 0.0 ? real_value(pow(a, b)) : SLOW;
}

Value VERSION(arithmetic, negate)(Value x)
{
    double real;
    if (is_small(x))
        return integer_value(-small_of(x));
    if (get_real(x, &real))
        return real_value(-real);
    return is_large(x) ? adopt(PyNumber_Negative(object_of(x))) : SLOW;
}

Value VERSION(arithmetic, numeric)(Value x)
{
    Value number = number_of(x);
    return number == FAILED ? SLOW : number;
}

NOINLINE Value word_of(Value x)
{
    intptr_t word;
    return convert_to_word(x, &word) ? integer_value(word) : SLOW;
}

#define ORDER_OF(a, b) ((a) < (b) ? LESS : (a) > (b) ? GREATER : EQUAL)

/* A large integer lies beyond every small one. */
static int order_of_integers(Value x, Value y)
{
    if (are_small(x, y))
        return ORDER_OF(x, y);
    if (is_small(x))
        return is_negative(object_of(y)) ? GREATER : LESS;
    if (is_small(y))
        return is_negative(object_of(x)) ? LESS : GREATER;
    burn_digits(x);
    if (PyObject_RichCompareBool(object_of(x), object_of(y), Py_LT))
        return LESS;
    return PyObject_RichCompareBool(object_of(x), object_of(y), Py_GT) ? GREATER : EQUAL;
}

static NOINLINE Value compare_others(Value x, Value y, int orders, bool wanted)
{
    if (is_integer(x) && is_integer(y))
        return !(order_of_integers(x, y) & orders) ? FAILED : wanted ? keep(y) : NIL;
    if (!is_string(x) && !is_string(y))
        return SLOW;
    Value a = number_of(x), b = number_of(y);
    Value result = is_signal(a) || is_signal(b) ? SLOW : compare_numbers(a, b, orders, wanted);
    release(a);
    release(b);
    return result;
}

NOINLINE Value compare_numbers(Value x, Value y, int orders, bool wanted)
{
    double a, b;
    if (!get_reals(x, y, &a, &b))
        return compare_others(x, y, orders, wanted);
    return !(ORDER_OF(a, b) & orders) ? FAILED : wanted ? real_value(b) : NIL;
}
