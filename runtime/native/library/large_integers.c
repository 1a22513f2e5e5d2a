/* Arithmetic on large integers, several of Python's digits at a time.
 *
 * A pair of digits is a *limb* of 60 bits, and one multiplication of limbs does the work of four of
 * digits. Only the result is allocated. Each function gives SLOW for what Python does better. */

typedef uint64_t Limb;
typedef unsigned __int128 Wide;

enum {
    LIMB_BITS = 2 * PyLong_SHIFT,
    MOST_FACTOR_LIMBS = 128,   /* a sum of this many products fits in a Wide */
    MOST_DIVIDEND_LIMBS = 128, /* they are copied to the C stack */
};

#define LIMB_MASK (((Limb)1 << LIMB_BITS) - 1)

/* The absolute value of any integer. A small one's digits lie in `own`. */
typedef struct {
    const digit *digits;
    Py_ssize_t count;
    bool is_negative;
    digit own[3];
} Magnitude;

INLINE void view_magnitude(Value n, Magnitude *m)
{
    if (is_small(n)) {
        m->is_negative = n < INT(0);
        m->digits = m->own;
        m->count = 0;
        for (Limb rest = Py_ABS(small_of(n)); rest != 0; rest >>= PyLong_SHIFT)
            m->own[m->count++] = rest & PyLong_MASK;
    } else {
        m->is_negative = is_negative(object_of(n));
        m->digits = digits_of(object_of(n));
        m->count = digit_count(object_of(n));
    }
}

INLINE Py_ssize_t limb_count(const Magnitude *m) { return (m->count + 1) / 2; }
INLINE Limb pair_at(const digit *d, Py_ssize_t i)
{
    return d[2 * i] | (Limb)d[2 * i + 1] << PyLong_SHIFT;
}

/* It must be one of the number's limbs. */
INLINE Limb limb_at(const Magnitude *m, Py_ssize_t i)
{
    return likely(2 * i + 1 < m->count) ? pair_at(m->digits, i) : m->digits[2 * i];
}

INLINE void set_limb(digit *digits, Py_ssize_t i, Limb limb)
{
    digits[2 * i] = limb & PyLong_MASK;
    digits[2 * i + 1] = limb >> PyLong_SHIFT & PyLong_MASK;
}

/* Takes a draft whose leading digits may be zero. */
static Value finished_integer(PyObject *draft, bool negative)
{
    Py_ssize_t count = digit_count(draft);
    while (count > 0 && digits_of(draft)[count - 1] == 0)
        count--;
    if (count == 0) {
        Py_DECREF(draft);
        return INT(0);
    }
    set_digit_count(draft, count, negative);
    return count > 3 ? (Value)draft : adopt(draft);
}

static Value integer_from_limbs(const Limb *limbs, Py_ssize_t count, bool negative)
{
    while (count > 1 && limbs[count - 1] == 0)
        count--;
    if (count == 1)
        return INT(negative ? -(intptr_t)limbs[0] : (intptr_t)limbs[0]);
    PyObject *draft = draft_integer(2 * count);
    if (draft == NULL)
        return RAISED;
    for (Py_ssize_t i = 0; i < count; i++)
        set_limb(digits_of(draft), i, limbs[i]);
    return finished_integer(draft, negative);
}

/* Addition. Each digit takes a carry only from the one before it, so that no step waits for another
 * and the loop can be vectorised. The carries that go further are rare, and are passed on later. */

#ifdef __clang__
#define VECTORISED
#else
#define VECTORISED __attribute__((optimize("tree-vectorize")))
#endif

#define DIGIT_MASK ((int32_t)PyLong_MASK)

/* The digits are signed, and the number that they make is not negative. */
static void pass_on_carries(digit *digits, Py_ssize_t count)
{
    int64_t carry = 0;
    for (Py_ssize_t i = 0; i < count; i++, carry >>= PyLong_SHIFT)
        digits[i] = (carry += (int32_t)digits[i]) & DIGIT_MASK;
}

/* `flip` is 0 to add, and -1 to subtract. */
INLINE int32_t column(digit a, digit b, int32_t flip) { return a + ((b ^ flip) - flip); }

/* Gives whether any digit of the sum is out of range. */
static VECTORISED bool add_columns(digit *restrict sum, const digit *a, const digit *b,
                                   Py_ssize_t count, int32_t flip)
{
    digit all = 0;
    sum[0] = column(a[0], b[0], flip) & DIGIT_MASK;
    for (Py_ssize_t i = 1; i < count; i++)
        all |= sum[i] = (column(a[i], b[i], flip) & DIGIT_MASK) +
                        (column(a[i - 1], b[i - 1], flip) >> PyLong_SHIFT);
    return all > PyLong_MASK;
}

static bool is_less(const Magnitude *a, const Magnitude *b)
{
    if (a->count != b->count)
        return a->count < b->count;
    Py_ssize_t i = a->count - 1;
    while (i > 0 && a->digits[i] == b->digits[i])
        i--;
    return a->digits[i] < b->digits[i];
}

static Value large_sum(Value x, Value y, bool subtracts)
{
    if (x == INT(0) || y == INT(0))
        return SLOW;
    Magnitude first, second;
    view_magnitude(x, &first);
    view_magnitude(y, &second);
    second.is_negative ^= subtracts;
    const Magnitude *a = is_less(&first, &second) ? &second : &first;
    const Magnitude *b = a == &first ? &second : &first;
    PyObject *draft = draft_integer(a->count + 1);
    if (draft == NULL)
        return RAISED;
    burn(64 * a->count);
    digit *sum = digits_of(draft);
    Py_ssize_t shared = b->count;
    int32_t flip = a->is_negative == b->is_negative ? 0 : -1;
    bool has_carries = add_columns(sum, a->digits, b->digits, shared, flip);
    memcpy(sum + shared, a->digits + shared, (a->count - shared) * sizeof *sum);
    sum[a->count] = 0;
    sum[shared] += column(a->digits[shared - 1], b->digits[shared - 1], flip) >> PyLong_SHIFT;
    if (has_carries || sum[shared] > PyLong_MASK)
        pass_on_carries(sum, a->count + 1);
    return finished_integer(draft, a->is_negative);
}

/* Multiplication */

/* For a factor so small that, as in addition, a carry seldom goes beyond the next digit. */
static VECTORISED void multiply_by_digit(digit *restrict product, const digit *a, Py_ssize_t count,
                                         digit factor)
{
    digit all = 0;
    product[0] = a[0] * factor & PyLong_MASK;
    for (Py_ssize_t i = 1; i < count; i++)
        all |= product[i] =
            (a[i] * factor & PyLong_MASK) + (digit)((Limb)a[i - 1] * factor >> PyLong_SHIFT);
    product[count] = (Limb)a[count - 1] * factor >> PyLong_SHIFT;
    if (all > PyLong_MASK)
        pass_on_carries(product, count + 1);
}

static void multiply_by_limb(digit *product, const Magnitude *a, Limb factor)
{
    Py_ssize_t count = limb_count(a);
    Limb carry = 0;
    for (Py_ssize_t i = 0; i < count; i++) {
        /* The factor is scaled so that the product parts at the edge of a word. */
        Wide term = (Wide)limb_at(a, i) * (factor << (64 - LIMB_BITS));
        Limb sum = ((Limb)term >> (64 - LIMB_BITS)) + carry;
        set_limb(product, i, sum);
        carry = (Limb)(term >> 64) + (sum >> LIMB_BITS);
    }
    set_limb(product, count, carry);
}

/* Sums each column of the long multiplication. */
static void multiply_by_limbs(digit *product, const Magnitude *a, const Magnitude *b)
{
    Py_ssize_t long_count = limb_count(a), short_count = limb_count(b);
    Limb factors[MOST_FACTOR_LIMBS];
    for (Py_ssize_t j = 0; j < short_count; j++)
        factors[j] = limb_at(b, j);
    Wide sum = 0;
    for (Py_ssize_t i = 0; i < long_count + short_count; i++, sum >>= LIMB_BITS) {
        for (Py_ssize_t j = Py_MAX(0, i - long_count + 1); j < Py_MIN(short_count, i + 1); j++)
            sum += (Wide)limb_at(a, i - j) * factors[j];
        set_limb(product, i, (Limb)sum);
    }
}

static Value large_product(Value x, Value y)
{
    if (x == INT(0) || y == INT(0))
        return INT(0);
    Magnitude first, second;
    view_magnitude(x, &first);
    view_magnitude(y, &second);
    const Magnitude *a = first.count < second.count ? &second : &first;
    const Magnitude *b = a == &first ? &second : &first;
    if (limb_count(b) > MOST_FACTOR_LIMBS)
        return SLOW;
    bool is_slight = b->count == 1 && b->digits[0] < (size_t)(PyLong_BASE / a->count);
    PyObject *draft = draft_integer(is_slight ? a->count + 1 : 2 * (limb_count(a) + limb_count(b)));
    if (draft == NULL)
        return RAISED;
    burn(64 * a->count + 8 * a->count * b->count);
    if (is_slight)
        multiply_by_digit(digits_of(draft), a->digits, a->count, b->digits[0]);
    else if (limb_count(b) == 1)
        multiply_by_limb(digits_of(draft), a, limb_at(b, 0));
    else
        multiply_by_limbs(digits_of(draft), a, b);
    return finished_integer(draft, a->is_negative != b->is_negative);
}

/* Division */

/* Fills `count` limbs with the number, shifted to the left by less than a limb. */
static void get_shifted_limbs(const Magnitude *m, int shift, Limb *limbs, Py_ssize_t count)
{
    Limb below = 0;
    for (Py_ssize_t i = 0; i < count; i++) {
        Limb limb = i < limb_count(m) ? limb_at(m, i) : 0;
        limbs[i] = (limb << shift | below >> (LIMB_BITS - shift)) & LIMB_MASK;
        below = limb;
    }
}

/* One step of Knuth's algorithm D: leaves the remainder in the `count + 1` limbs of `rest`, and
 * gives a limb of the quotient. The divisor's highest bit is set, so the guess is at most 2 over.
 */
static Limb divide_step(Limb *rest, const Limb *divisor, Py_ssize_t count)
{
    Wide top = (Wide)rest[count] << LIMB_BITS | rest[count - 1];
    Limb guess = top / divisor[count - 1], borrow = 0;
    if (guess == 0)
        return 0;
    guess = Py_MIN(guess, LIMB_MASK);
    for (Py_ssize_t i = 0; i < count; i++) {
        Wide term = (Wide)guess * divisor[i] + borrow;
        Limb difference = rest[i] - ((Limb)term & LIMB_MASK);
        borrow = (Limb)(term >> LIMB_BITS) + (difference >> 63);
        rest[i] = difference & LIMB_MASK;
    }
    for (rest[count] -= borrow; (int64_t)rest[count] < 0; guess--) {
        Limb carry = 0;
        for (Py_ssize_t i = 0; i < count; i++, carry >>= LIMB_BITS)
            rest[i] = (carry += rest[i] + divisor[i]) & LIMB_MASK;
        rest[count] += carry;
    }
    return guess;
}

static Value long_division(const Magnitude *a, const Magnitude *b, bool gives_remainder)
{
    Limb rest[MOST_DIVIDEND_LIMBS + 1], divisor[MOST_DIVIDEND_LIMBS], quotient[MOST_DIVIDEND_LIMBS];
    Py_ssize_t count = limb_count(b), steps = limb_count(a) - count + 1;
    int shift = __builtin_clzll(limb_at(b, count - 1)) - (64 - LIMB_BITS);
    get_shifted_limbs(a, shift, rest, count + steps);
    get_shifted_limbs(b, shift, divisor, count);
    for (Py_ssize_t i = steps - 1; i >= 0; i--)
        quotient[i] = divide_step(rest + i, divisor, count);
    if (!gives_remainder)
        return integer_from_limbs(quotient, steps, a->is_negative != b->is_negative);
    for (Py_ssize_t i = 0; i < count; i++)
        rest[i] = (rest[i] >> shift | rest[i + 1] << (LIMB_BITS - shift)) & LIMB_MASK;
    return integer_from_limbs(rest, count, a->is_negative);
}

/* The digits from `first` up, of which there are at most four. */
static Wide leading_digits(const Magnitude *m, Py_ssize_t first)
{
    Wide leading = 0;
    for (Py_ssize_t i = m->count - 1; i >= first; i--)
        leading = leading << PyLong_SHIFT | m->digits[i];
    return leading;
}

/* The leading digits of two numbers of about one size nearly always decide their quotient. */
static Value short_quotient(const Magnitude *a, const Magnitude *b)
{
    Py_ssize_t first = b->count - 3;
    if (first < 0 || a->count > b->count + 1)
        return SLOW;
    Wide dividend = leading_digits(a, first), divisor = leading_digits(b, first);
    intptr_t least = dividend / (divisor + 1), most = dividend / divisor;
    return least != most ? SLOW : INT(a->is_negative != b->is_negative ? -least : least);
}

/* Rounds towards zero, as Icon does. The divisor is not 0. */
static Value large_division(Value x, Value y, bool gives_remainder)
{
    Magnitude a, b;
    view_magnitude(x, &a);
    view_magnitude(y, &b);
    if (a.count < b.count)
        return gives_remainder ? keep(x) : INT(0);
    Value result = gives_remainder ? SLOW : short_quotient(&a, &b);
    if (result != SLOW || limb_count(&a) > MOST_DIVIDEND_LIMBS)
        return result;
    burn(64 * a.count);
    return long_division(&a, &b, gives_remainder);
}
