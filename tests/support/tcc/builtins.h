/* The built-in functions of gcc that programs use and tcc lacks. tcc's arithmetic wraps round. */

static inline int __builtin_add_overflow(long x, long y, long *sum)
{
    *sum = x + y;
    return (*sum < x) != (y < 0);
}

static inline int __builtin_sub_overflow(long x, long y, long *difference)
{
    *difference = x - y;
    return (*difference > x) != (y < 0);
}

static inline int __builtin_mul_overflow(long x, long y, long *product)
{
    *product = x * y;
    if (x == -1)
        return y < 0 && *product < 0;
    return x != 0 && *product / x != y;
}
