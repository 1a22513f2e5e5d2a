/* `?x`: see runtime/operators/selection.py. */

static void bind_random(void)
{
    share_attribute(imported("runtime.values.seed", "random"), "seed", &random_seed);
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

/* For a limit that does not fit in a word. Each draw gives 32 bits. */
static NOINLINE Value random_large_integer(Value limit)
{
    byte bytes[256];
    size_t bits = _PyLong_NumBits(object_of(limit)), count = 4 * ((bits + 31) / 32 + 1);
    if (is_negative(object_of(limit)) || bits < 64 || count > sizeof bytes)
        return SLOW;
    uint32_t drawn = 0;
    for (size_t i = 0; i < count; i++, drawn >>= 8) {
        if (i % 4 == 0)
            drawn = small_of(random_up_to((intptr_t)1 << 32)) - 1;
        bytes[i] = drawn;
    }
    Value n = adopt(_PyLong_FromByteArray(bytes, count, true, false));
    if (n != RAISED)
        assign(&n, arithmetic_remainder(n, limit));
    if (n != RAISED)
        assign(&n, arithmetic_add(n, INT(1)));
    return n;
}

static Value random_key(Value keyed)
{
    PyObject *entries = entries_of(keyed);
    if (entries != NULL && PyDict_GET_SIZE(entries) == 0)
        return FAILED;
    PyObject *sample = sample_of(keyed);
    if (sample == NULL)
        return SLOW;
    PyObject *key = draw_key(keyed, small_of(random_up_to(Py_SIZE(sample))) - 1);
    return key ? value_of_key(key) : RAISED;
}

Value VERSION(selection, random_index)(Value x)
{
    if (!is_small(random_seed))
        return SLOW;
    intptr_t whole_part;
    if (is_real(x) && get_word(x, &whole_part))
        x = INT(whole_part);
    if (is_large(x))
        return random_large_integer(x);
    if (is_small(x))
        return x > INT(0)    ? random_up_to(small_of(x))
               : x == INT(0) ? real_value(random_fraction())
                             : SLOW;
    if (has_type(x, Table) || has_type(x, Set))
        return random_key(x);
    if (!has_type(x, List) && !is_string(x) && !has_type(x, Cset) && !is_record(x))
        return SLOW;
    Value size = sequences_size(x);
    Value index = is_signal(size) ? size : random_up_to(small_of(size));
    return has_type(x, Cset) && !is_signal(index) ? elements_subscript(x, index, true) : index;
}

Value VERSION(selection, random_element)(Value x)
{
    Value seed = random_seed, index = selection_random_index(x);
    if (is_signal(index) || is_number(x) || has_type(x, Cset) || has_type(x, Set))
        return index;
    Value element = elements_subscript(x, index, true);
    if (element == SLOW)
        random_seed = seed; /* Python will draw the same again */
    release(index);
    return element;
}
