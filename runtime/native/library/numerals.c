/* Reading the number in a string: see `parse_number` in runtime/values/convert.py. */

enum { MOST_SMALL_DIGITS = 18, MOST_EXACT_DIGITS = 15, LARGEST_RADIX = 36 };

/* Reads decimal digits. The value is right only if there are few enough of them. */
INLINE const byte *past_digits(const byte *at, const byte *end, uintptr_t *value)
{
    for (; at < end && (unsigned)*at - '0' < 10; at++)
        *value = 10 * *value + (*at - '0');
    return at;
}

static Value parse_in_radix(uintptr_t radix, const byte *at, const byte *end, bool is_minus)
{
    intptr_t n = 0;
    if (radix < 2 || radix > LARGEST_RADIX)
        return FAILED;
    for (; at < end; at++) {
        uintptr_t digit = Py_ISDIGIT(*at) ? *at - '0' : Py_TOLOWER(*at) - 'a' + 10;
        if (!Py_ISALNUM(*at) || digit >= radix)
            return FAILED;
        if (__builtin_mul_overflow(n, radix, &n) || __builtin_add_overflow(n, digit, &n))
            return SLOW;
    }
    return integer_value(is_minus ? -n : n);
}

/* `at` is past the `count` digits of the whole part, whose value is in `mantissa`. */
static NOINLINE Value parse_real(const byte *start, const byte *at, const byte *end,
                                 Py_ssize_t count, uintptr_t mantissa)
{
    static const double powers[] = {1e0,  1e1,  1e2,  1e3,  1e4,  1e5,  1e6,  1e7,
                                    1e8,  1e9,  1e10, 1e11, 1e12, 1e13, 1e14, 1e15,
                                    1e16, 1e17, 1e18, 1e19, 1e20, 1e21, 1e22};
    intptr_t scale = 0;
    if (*at == '.') {
        const byte *fraction = at + 1;
        at = past_digits(fraction, end, &mantissa);
        count += at - fraction;
        scale = fraction - at;
    }
    bool is_short = count <= MOST_EXACT_DIGITS;
    if (at < end && Py_TOLOWER(*at) == 'e') {
        uintptr_t exponent = 0;
        const byte *digits = at + 1 + (at + 1 < end && (at[1] == '-' || at[1] == '+'));
        at = past_digits(digits, end, &exponent);
        if (at == digits)
            return FAILED;
        is_short &= at - digits <= 3;
        scale += digits[-1] == '-' ? -exponent : exponent;
    }
    if (count == 0 || at != end)
        return FAILED;
    if (is_short && (size_t)Py_ABS(scale) < Py_ARRAY_LENGTH(powers)) {
        /* Both numbers are exact, so one operation on them rounds correctly. */
        double real = scale < 0 ? mantissa / powers[-scale] : mantissa * powers[scale];
        return real_value(*start == '-' ? -real : real);
    }
    char *rest;
    return real_value(PyOS_string_to_double((const char *)start, &rest, NULL));
}

/* A new reference to the number, FAILED if there is none, or SLOW. */
static Value parse_number(Value s)
{
    const byte *start = bytes_of(s), *end = start + length_of(s);
    if (start == end || *start > '9')
        return FAILED;
    if (end - start > LONGEST_NUMERAL)
        return SLOW;
    while (start < end && Py_ISSPACE(*start))
        start++;
    while (start < end && Py_ISSPACE(end[-1]))
        end--;
    uintptr_t n = 0;
    const byte *digits = start + (start < end && (*start == '-' || *start == '+'));
    const byte *at = past_digits(digits, end, &n);
    bool is_short = at - digits <= MOST_SMALL_DIGITS;
    if (at == end && at == digits)
        return FAILED;
    if (at == end && is_short)
        return INT(*start == '-' ? -n : n);
    if (at == end)
        return adopt(PyLong_FromString((const char *)start, NULL, 10));
    if (Py_TOLOWER(*at) == 'r')
        return is_short ? parse_in_radix(n, at + 1, end, *start == '-') : SLOW;
    return parse_real(start, at, end, at - digits, n);
}
