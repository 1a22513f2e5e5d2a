/* Csets, and the operators that they share with sets. */

enum { CSET_HASH_BITS = 12 };

typedef struct {
    uint64_t words[4];
} Bits;

static struct {
    Bits bits;
    PyObject *cset;
} recent_csets[1 << CSET_HASH_BITS];

static PyObject *cset_from_bits;
static Py_ssize_t bits_offset, flags_offset, spelled_offset;

static Py_hash_t hash_cset(PyObject *cset) { return PyObject_Hash(SLOT(cset, bits_offset)); }

static PyObject *compare_cset(PyObject *cset, PyObject *other, int test)
{
    if (test != Py_EQ && test != Py_NE)
        Py_RETURN_NOTIMPLEMENTED;
    bool is_same = Py_IS_TYPE(other, Cset) && are_same_cset((Value)cset, (Value)other);
    return PyBool_FromLong(is_same == (test == Py_EQ));
}

static void bind_csets(void)
{
    Cset = imported_type("runtime.values.csets", "Cset");
    cset_from_bits = imported("runtime.values.csets", "cset_from_bits");
    bits_offset = slot_offset(Cset, "bits");
    flags_offset = slot_offset(Cset, "_flags");
    spelled_offset = slot_offset(Cset, "spelled");
    if (!PyErr_Occurred()) { /* so that a cset can be a key without running Python code */
        Cset->tp_hash = hash_cset;
        Cset->tp_richcompare = compare_cset;
    }
}

INLINE bool has_bit(const Bits *bits, int code) { return bits->words[code / 64] >> code % 64 & 1; }

static void get_cset_bits(Value cset, Bits *bits)
{
    PyObject *n = SLOT(cset, bits_offset);
    uint64_t d[9] = {0};
    for (Py_ssize_t i = 0; i < digit_count(n); i++)
        d[i] = digits_of(n)[i];
    bits->words[0] = d[0] | d[1] << 30 | d[2] << 60;
    bits->words[1] = d[2] >> 4 | d[3] << 26 | d[4] << 56;
    bits->words[2] = d[4] >> 8 | d[5] << 22 | d[6] << 52;
    bits->words[3] = d[6] >> 12 | d[7] << 18 | d[8] << 48;
}

static bool get_bits(Value x, Bits *bits)
{
    Text text;
    if (has_type(x, Cset)) {
        get_cset_bits(x, bits);
        return true;
    }
    if (!get_text(x, &text) || is_long_text(text.length))
        return false;
    *bits = (Bits){{0}};
    for (Py_ssize_t i = 0; i < text.length; i++)
        bits->words[text.bytes[i] / 64] |= (uint64_t)1 << text.bytes[i] % 64;
    burn(8 * text.length);
    return true;
}

static NOINLINE PyObject *new_cset(const Bits *bits)
{
    byte bytes[32];
    for (int i = 0; i < 32; i++)
        bytes[i] = bits->words[i / 8] >> 8 * (i % 8);
    PyObject *number = _PyLong_FromByteArray(bytes, sizeof bytes, 1, 0);
    int was_enabled = defer_collection();
    PyObject *cset = number ? PyObject_CallOneArg(cset_from_bits, number) : NULL;
    allow_collection(was_enabled);
    Py_XDECREF(number);
    return cset;
}

/* A cset that is borrowed until the next call, or RAISED. */
static Value remembered_cset(const Bits *bits)
{
    uint64_t hash = 0;
    for (int i = 0; i < 4; i++)
        hash = (hash ^ hash >> 32 ^ bits->words[i]) * 0x9E3779B97F4A7C15;
    hash = (hash ^ hash >> 32) * 0x9E3779B97F4A7C15;
    __auto_type entry = &recent_csets[hash >> (64 - CSET_HASH_BITS)];
    if (entry->cset == NULL || memcmp(&entry->bits, bits, sizeof *bits) != 0) {
        PyObject *cset = new_cset(bits);
        if (cset == NULL)
            return RAISED;
        entry->bits = *bits;
        Py_XSETREF(entry->cset, cset);
    }
    return (Value)entry->cset;
}

/* A new reference to a cset, FAILED if there is none, or SLOW. */
static Value cset_of(Value x)
{
    Bits bits;
    if (has_type(x, Cset))
        return keep(x);
    return get_bits(x, &bits)              ? keep(remembered_cset(&bits))
           : x == NIL || has_type(x, List) ? FAILED
                                           : SLOW;
}

static NOINLINE const byte *find_members(Value x)
{
    Bits bits;
    if (!get_bits(x, &bits) || (!has_type(x, Cset) && (x = remembered_cset(&bits)) == RAISED))
        return NULL;
    if (PyBytes_GET_SIZE(SLOT(x, flags_offset)) == 0) {
        PyObject *flags = PyBytes_FromStringAndSize(NULL, 256);
        if (flags == NULL)
            return NULL;
        for (int code = 0; code < 256; code++)
            PyBytes_AS_STRING(flags)[code] = has_bit(&bits, code);
        Py_SETREF(SLOT(x, flags_offset), flags);
    }
    return (const byte *)PyBytes_AS_STRING(SLOT(x, flags_offset));
}

/* A flag for each character, or NULL. If x is no cset, they last only until the next call. */
INLINE const byte *members_of(Value x)
{
    if (likely(has_type(x, Cset) && PyBytes_GET_SIZE(SLOT(x, flags_offset)) != 0))
        return (const byte *)PyBytes_AS_STRING(SLOT(x, flags_offset));
    return find_members(x);
}

/* Its characters, as a string that is borrowed from it, or RAISED. */
static Value spelling_of(Value cset)
{
    if (length_of((Value)SLOT(cset, spelled_offset)) == 0) {
        Bits bits;
        byte codes[256];
        Py_ssize_t count = 0;
        get_cset_bits(cset, &bits);
        for (int i = 0; i < 4; i++)
            for (uint64_t word = bits.words[i]; word != 0; word &= word - 1)
                codes[count++] = 64 * i + __builtin_ctzll(word);
        Value spelling = string_from(codes, count, false);
        if (spelling == RAISED)
            return RAISED;
        Py_SETREF(SLOT(cset, spelled_offset), object_of(spelling));
    }
    return (Value)SLOT(cset, spelled_offset);
}

static bool are_same_cset(Value x, Value y)
{
    PyObject *a = SLOT(x, bits_offset), *b = SLOT(y, bits_offset);
    return digit_count(a) == digit_count(b) &&
           memcmp(digits_of(a), digits_of(b), digit_count(a) * sizeof(digit)) == 0;
}

INLINE Value combine(Value x, Value y, char symbol)
{
    Bits a, b;
    if (has_type(x, Set) && has_type(y, Set))
        return combine_sets(x, y, symbol);
    if (!get_bits(x, &a) || !get_bits(y, &b))
        return SLOW;
    for (int i = 0; i < 4; i++) {
        uint64_t ours = a.words[i], theirs = b.words[i];
        a.words[i] = symbol == '+' ? ours | theirs : ours & (symbol == '*' ? theirs : ~theirs);
    }
    return keep(remembered_cset(&a));
}

Value VERSION(sequences, union)(Value x, Value y) { return combine(x, y, '+'); }
Value VERSION(sequences, intersection)(Value x, Value y) { return combine(x, y, '*'); }
Value VERSION(sequences, difference)(Value x, Value y) { return combine(x, y, '-'); }

Value VERSION(sequences, complement)(Value x)
{
    Bits bits;
    if (!get_bits(x, &bits))
        return SLOW;
    for (int i = 0; i < 4; i++)
        bits.words[i] = ~bits.words[i];
    return keep(remembered_cset(&bits));
}
