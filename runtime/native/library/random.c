/* `?x`: see runtime/operators/selection.py. */

static Value random_seed;

static void bind_random(void)
{
    share_attribute(imported("runtime.operators.selection", "random"), "seed", &random_seed);
}

static double random_fraction(void)
{
    uint64_t seed = (1103515245 * (uint64_t)small_of(random_seed) + 453816694) & 0x7FFFFFFF;
    random_seed = INT(seed);
    return (double)seed * 4.65661286e-10;
}

/* From 1 to the limit, or FAILED if that is 0. */
static Value random_up_to(intptr_t limit)
{
    return limit ? INT((intptr_t)(random_fraction() * (double)limit) + 1) : FAILED;
}

Value VERSION(selection, random_index)(Value x)
{
    if (!is_small(random_seed))
        return SLOW;
    if (is_small(x))
        return x > INT(0)    ? random_up_to(small_of(x))
               : x == INT(0) ? real_value(random_fraction())
                             : SLOW;
    if (!has_type(x, List) && !is_string(x) && !has_type(x, Cset) && !is_record(x))
        return SLOW;
    Value size = sequences_size(x);
    Value index = is_signal(size) ? size : random_up_to(small_of(size));
    return has_type(x, Cset) && !is_signal(index) ? elements_subscript(x, index, true) : index;
}

Value VERSION(selection, random_element)(Value x)
{
    Value index = selection_random_index(x);
    if (is_signal(index) || is_small(x) || has_type(x, Cset))
        return index;
    return elements_subscript(x, index, true);
}
