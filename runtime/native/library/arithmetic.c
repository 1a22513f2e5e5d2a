/* Arithmetic and numerical comparison, for the operands that inline.h does not handle. */

#include <float.h>

enum { MOST_BITS_IN_POWER = 1 << 14 }; /* a larger one takes long, and is left to Python */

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

/* The same as `get_double`, for a large integer too if it is in range. */
static bool get_wide_double(Value x, double *real)
{
    if (!is_large(x))
        return get_double(x, real);
    bool is_in_range = digit_count(object_of(x)) * PyLong_SHIFT < DBL_MAX_EXP;
    *real = is_in_range ? PyLong_AsDouble(object_of(x)) : 0.0;
    return is_in_range;
}

INLINE bool is_number(Value x) { return is_integer(x) || is_real(x); }

/* Sets two new references to what the operands convert to, if that is a change. Otherwise SLOW. */
static Value get_converted(Value x, Value y, Value *a, Value *b)
{
    double reals[2];
    if (is_number(x) && is_number(y)) { /* a large integer beside a real becomes one */
        if (is_real(x) == is_real(y) || (!is_large(x) && !is_large(y)) ||
            !get_wide_double(x, &reals[0]) || !get_wide_double(y, &reals[1]))
            return SLOW;
        *a = real_value(reals[0]);
        *b = real_value(reals[1]);
    } else {
        *a = number_of(x);
        *b = is_signal(*a) ? SLOW : number_of(y);
    }
    if (!is_signal(*a) && !is_signal(*b))
        return NIL;
    release(*a);
    release(*b);
    return *a == FAILED ? refuse(102, x) : *b == FAILED ? refuse(102, y) : SLOW;
}

/* Applies an operator again, to what its operands convert to. */
static NOINLINE Value on_converted(Operator apply, Value x, Value y)
{
    Value a, b;
    if (get_converted(x, y, &a, &b) == SLOW)
        return SLOW;
    Value result = apply(a, b);
    release(a);
    release(b);
    return result;
}

static NOINLINE Value on_others(Operator apply, binaryfunc on_integers, Value x, Value y)
{
    if (!is_integer(x) || !is_integer(y))
        return on_converted(apply, x, y);
    Value quick = on_integers == PyNumber_Multiply ? large_product(x, y)
                                                   : large_sum(x, y, on_integers != PyNumber_Add);
    return quick != SLOW ? quick : on_large_integers(on_integers, x, y);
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

Value VERSION(arithmetic, numeric)(Value x)
{
    Value number = number_of(x);
    return number == FAILED ? refuse(102, x) : number;
}

Value VERSION(arithmetic, negate)(Value x)
{
    double real;
    if (is_small(x))
        return integer_value(-small_of(x));
    if (get_real(x, &real))
        return real_value(-real);
    if (is_large(x))
        return adopt(PyNumber_Negative(object_of(x)));
    Value number = arithmetic_numeric(x);
    if (!is_signal(number))
        assign(&number, arithmetic_negate(number));
    return number;
}

INLINE bool is_below_zero(Value n) { return is_small(n) ? n < INT(0) : is_negative(object_of(n)); }

/* A new reference to an integer, or to its negation. It takes the one that it is given. */
static Value negated_if(bool is_negated, Value n)
{
    if (is_negated && !is_signal(n))
        assign(&n, arithmetic_negate(n));
    return n;
}

/* Python's division rounds down and Icon's towards zero, so this gives Python the magnitudes. */
static NOINLINE Value divide_large(binaryfunc apply, Value x, Value y, bool is_negated)
{
    Value quick = large_division(x, y, apply == PyNumber_Remainder);
    if (quick != SLOW)
        return quick;
    Value a = negated_if(is_below_zero(x), keep(x)), b = negated_if(is_below_zero(y), keep(y));
    Value result = is_signal(a) || is_signal(b) ? RAISED : on_large_integers(apply, a, b);
    release(a);
    release(b);
    return negated_if(is_negated, result);
}

/* Many processors divide 32 bits several times faster than 64. */
INLINE bool are_narrow(Value x, Value y) { return (uintptr_t)(x | y) >> 33 == 0; }

Value VERSION(arithmetic, divide)(Value x, Value y)
{
    double a, b;
    if (likely(are_small(x, y))) {
        if (unlikely(y == INT(0)))
            return refuse(201, FAILED);
        if (are_narrow(x, y))
            return INT((uint32_t)small_of(x) / (uint32_t)small_of(y));
        return integer_value(small_of(x) / small_of(y));
    }
    if (get_reals(x, y, &a, &b))
        return b == 0.0 ? SLOW : real_value(a / b);
    if (is_integer(x) && is_integer(y) && y != INT(0))
        return divide_large(PyNumber_FloorDivide, x, y, is_below_zero(x) != is_below_zero(y));
    return on_converted(arithmetic_divide, x, y);
}

Value VERSION(arithmetic, remainder)(Value x, Value y)
{
    double a, b;
    if (likely(are_small(x, y))) {
        if (unlikely(y == INT(0)))
            return refuse(202, y);
        if (are_narrow(x, y))
            return INT((uint32_t)small_of(x) % (uint32_t)small_of(y));
        return INT(small_of(x) % small_of(y));
    }
    if (get_reals(x, y, &a, &b))
        return b == 0.0 ? SLOW : real_value(fmod(a + 0.0, b));
    if (is_integer(x) && is_integer(y) && y != INT(0))
        return divide_large(PyNumber_Remainder, x, y, is_below_zero(x));
    return on_converted(arithmetic_remainder, x, y);
}

static PyObject *python_power(PyObject *x, PyObject *y) { return PyNumber_Power(x, y, Py_None); }

static NOINLINE Value large_power(Value x, intptr_t exponent)
{
    intptr_t bits = is_small(x) ? 64 - __builtin_clzll(Py_ABS(small_of(x)) | 1)
                                : digit_count(object_of(x)) * PyLong_SHIFT;
    return exponent > MOST_BITS_IN_POWER / bits ? SLOW
                                                : on_large_integers(python_power, x, INT(exponent));
}

static Value integer_power(Value x, intptr_t exponent)
{
    if (exponent <= 0 && x == INT(0))
        return SLOW;
    if (exponent < 0)
        return x == INT(1) || x == INT(-1) ? (exponent & 1 ? x : INT(1)) : INT(0);
    intptr_t result = 1, base = small_of(x);
    for (intptr_t left = exponent; is_small(x);) {
        if (left & 1 && __builtin_mul_overflow(result, base, &result))
            break;
        if ((left >>= 1) == 0)
            return integer_value(result);
        if (__builtin_mul_overflow(base, base, &base))
            break;
    }
    return large_power(x, exponent);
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
    if (is_integer(x) && is_small(y))
        return integer_power(x, small_of(y));
    if (!get_reals(x, y, &a, &b))
        return is_number(x) && is_number(y) ? SLOW : on_converted(arithmetic_power, x, y);
    if (is_small(y))
        return a == 0.0 && y <= INT(0) ? SLOW : real_value(real_power(a, small_of(y)));
    return a > 0.0 ? real_value(pow(a, b)) : SLOW;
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
    Value a, b;
    if (get_converted(x, y, &a, &b) == SLOW)
        return SLOW;
    Value result = compare_numbers(a, b, orders, wanted);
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
