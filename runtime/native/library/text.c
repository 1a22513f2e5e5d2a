/* Making strings, joining them and comparing them. */

enum { LONGEST_SPARE_STRING = 127, MOST_SPARE_STRINGS = 32, MOST_JOINED = 64 };

/* Dead ASCII strings of each length, linked through their hashes. */
static struct {
    Value first;
    int count;
} spare_strings[LONGEST_SPARE_STRING + 1];

static PyObject *empty_string;

static void bind_text(void)
{
    for (int code = 0; code < 256; code++)
        characters[code] = PyUnicode_FromOrdinal(code);
    empty_string = PyUnicode_New(0, 0);
}

static bool recycle_string(Value s)
{
    Py_ssize_t length = length_of(s);
    if (length > LONGEST_SPARE_STRING || spare_strings[length].count == MOST_SPARE_STRINGS ||
        !is_plain_string(s))
        return false;
    header_of(s)->hash = spare_strings[length].first;
    spare_strings[length].first = s;
    spare_strings[length].count++;
    return true;
}

/* A string to be filled. Python must be told truly whether it will be `all_ascii`. */
static Value new_string(Py_ssize_t length, bool all_ascii)
{
    if (length > LONGEST_SPARE_STRING || !all_ascii || spare_strings[length].count == 0) {
        burn(length);
        return owned(PyUnicode_New(length, all_ascii ? 127 : 255));
    }
    Value s = spare_strings[length].first;
    spare_strings[length].first = header_of(s)->hash;
    spare_strings[length].count--;
    header_of(s)->hash = -1;
    return s;
}

static bool are_ascii(const byte *bytes, Py_ssize_t length)
{
    uint64_t all = 0, eight;
    Py_ssize_t i = 0;
    for (; i + 8 <= length; i += 8) {
        memcpy(&eight, bytes + i, 8);
        all |= eight;
    }
    for (; i < length; i++)
        all |= bytes[i];
    return (all & 0x8080808080808080) == 0;
}

/* Most pieces are too short to be worth a call of memcpy. Gives the end of the copy. */
INLINE byte *copy_bytes(byte *to, const byte *from, Py_ssize_t count)
{
    if (count > 16) {
        memcpy(to, from, count);
    } else if (count >= 8) {
        memcpy(to, from, 8);
        memcpy(to + count - 8, from + count - 8, 8);
    } else if (count >= 4) {
        memcpy(to, from, 4);
        memcpy(to + count - 4, from + count - 4, 4);
    } else if (count > 0) {
        to[0] = from[0];
        to[count / 2] = from[count / 2];
        to[count - 1] = from[count - 1];
    }
    return to + count;
}

static Value string_from(const byte *bytes, Py_ssize_t length, bool surely_ascii)
{
    if (length <= 1)
        return length ? character(*bytes) : (Value)Py_NewRef(empty_string);
    Value s = new_string(length, surely_ascii || are_ascii(bytes, length));
    if (likely(s != RAISED))
        copy_bytes(bytes_of(s), bytes, length);
    return s;
}

/* Takes a string that was made as ASCII and may have been filled with anything. */
static Value finished_string(Value draft)
{
    if (are_ascii(bytes_of(draft), length_of(draft)))
        return draft;
    Value s = string_from(bytes_of(draft), length_of(draft), false);
    release(draft);
    return s;
}

/* `start` counts from 0. */
static Value substring(Value s, Py_ssize_t start, Py_ssize_t length)
{
    if (length == length_of(s))
        return keep(s);
    if (unlikely(length > CHEAP_TO_COPY))
        return shared_part(s, start, length);
    return string_from(bytes_of(s) + start, length, is_ascii(s));
}

/* A string with some of its characters replaced. */
static Value spliced(Value s, Py_ssize_t start, Py_ssize_t length, Value part)
{
    Py_ssize_t rest = length_of(s) - start - length;
    Value result = new_string(start + length_of(part) + rest, true);
    if (result == RAISED)
        return RAISED;
    byte *at = copy_bytes(bytes_of(result), bytes_of(s), start);
    at = copy_bytes(at, bytes_of(part), length_of(part));
    copy_bytes(at, bytes_of(s) + start + length, rest);
    return is_ascii(s) && is_ascii(part) ? result : finished_string(result);
}

/* Some values as one string, between two literals. &null adds nothing. */
static Value joined(int count, const Value *values, const char *opening, const char *ending)
{
    if (count > MOST_JOINED)
        return SLOW;
    Text texts[count + 2];
    Py_ssize_t length = 0;
    bool all_ascii = true;
    for (int i = 0; i < count + 2; i++) {
        if (i == 0 || i > count || values[i - 1] == NIL)
            view_literal(i == 0 ? opening : i > count ? ending : "", &texts[i]);
        else if (!get_text(values[i - 1], &texts[i]))
            return SLOW;
        length += texts[i].length;
        all_ascii &= texts[i].is_ascii;
    }
    if (count == 1 && is_string(values[0]) && length == length_of(values[0]))
        return keep(values[0]);
    Value s = is_long_text(length) ? SLOW : new_string(length, all_ascii);
    if (!is_signal(s)) {
        byte *at = bytes_of(s);
        for (int i = 0; i < count + 2; i++)
            at = copy_bytes(at, texts[i].bytes, texts[i].length);
    }
    return s;
}

static NOINLINE Value append_in_place(Value *spare, const Text *more)
{
    PyObject *s = object_of(*spare);
    Py_ssize_t length = length_of(*spare);
    if (PyUnicode_Resize(&s, length + more->length) < 0)
        return RAISED;
    *spare = NIL;
    burn(more->length);
    copy_bytes(bytes_of((Value)s) + length, more->bytes, more->length);
    return (Value)s;
}

/* For operands that `get_text` cannot read. */
static NOINLINE Value concatenate_others(Value x, Value y)
{
    Value a = required_string(x), b = is_signal(a) ? SLOW : required_string(y);
    Value s =
        is_signal(a) || is_signal(b) ? SLOW : owned(PyUnicode_Concat(object_of(a), object_of(b)));
    release(a);
    release(b);
    return s;
}

Value VERSION(sequences, concatenate)(Value *spare, Value x, Value y)
{
    Text a, b;
    if (!get_text(x, &a) || !get_text(y, &b))
        return concatenate_others(x, y);
    if (b.length == 0 && is_string(x))
        return keep(x);
    if (a.length == 0 && is_string(y))
        return keep(y);
    if (a.length > LONGEST_SPARE_STRING && spare && is_string(x) && Py_REFCNT(object_of(x)) == 1 &&
        header_of(x)->hash == -1 && (b.is_ascii || !a.is_ascii))
        return append_in_place(spare, &b);
    Value s = new_string(a.length + b.length, a.is_ascii && b.is_ascii);
    if (likely(s != RAISED))
        copy_bytes(copy_bytes(bytes_of(s), a.bytes, a.length), b.bytes, b.length);
    return s;
}

Value VERSION(sequences, left_text)(Value x, Value y) { return required_string(x); }
Value VERSION(sequences, right_text)(Value x, Value y) { return required_string(y); }

Value VERSION(sequences, longer_addition)(Value x, Value addition, Value y)
{
    return sequences_concatenate(NULL, addition, y);
}

INLINE bool are_same_bytes(const byte *a, const byte *b, Py_ssize_t length)
{
    if (length <= 1 || *a != *b)
        return length == 0 || *a == *b;
    burn(length);
    return memcmp(a, b, length) == 0;
}

static int order_of_texts(const Text *a, const Text *b)
{
    Py_ssize_t common = Py_MIN(a->length, b->length);
    if (common > 0 && a->bytes[0] != b->bytes[0])
        return ORDER_OF(a->bytes[0], b->bytes[0]);
    burn(common);
    int difference = common > 1 ? memcmp(a->bytes, b->bytes, common) : 0;
    return difference ? ORDER_OF(difference, 0) : ORDER_OF(a->length, b->length);
}

static NOINLINE Value compare_texts(Value x, Value y, int orders, bool wanted)
{
    Text a, b;
    if (!get_text(x, &a) || !get_text(y, &b))
        return refuse_unless_text(103, x);
    return !(order_of_texts(&a, &b) & orders) ? FAILED : wanted ? required_string(y) : NIL;
}

/* The first characters mostly decide it. An empty string's is the null that ends it. */
INLINE Value compare_lexically(Value x, Value y, int orders, bool wanted)
{
    if (!is_string(x) || !is_string(y) || bytes_of(x)[0] == bytes_of(y)[0])
        return compare_texts(x, y, orders, wanted);
    return !(ORDER_OF(bytes_of(x)[0], bytes_of(y)[0]) & orders) ? FAILED : wanted ? keep(y) : NIL;
}

INLINE bool are_same_string(Value x, Value y)
{
    return length_of(x) == length_of(y) && are_same_bytes(bytes_of(x), bytes_of(y), length_of(x));
}

Value VERSION(sequences, same)(Value x, Value y, bool wanted)
{
    if (unlikely(!is_string(x) || !is_string(y)))
        return compare_texts(x, y, EQUAL, wanted);
    return !are_same_string(x, y) ? FAILED : wanted ? keep(y) : NIL;
}

Value VERSION(sequences, different)(Value x, Value y, bool wanted)
{
    if (unlikely(!is_string(x) || !is_string(y)))
        return compare_texts(x, y, LESS | GREATER, wanted);
    return are_same_string(x, y) ? FAILED : wanted ? keep(y) : NIL;
}

Value VERSION(sequences, before)(Value x, Value y, bool wanted)
{
    return compare_lexically(x, y, LESS, wanted);
}

Value VERSION(sequences, before_or_same)(Value x, Value y, bool wanted)
{
    return compare_lexically(x, y, LESS | EQUAL, wanted);
}

Value VERSION(sequences, after)(Value x, Value y, bool wanted)
{
    return compare_lexically(x, y, GREATER, wanted);
}

Value VERSION(sequences, after_or_same)(Value x, Value y, bool wanted)
{
    return compare_lexically(x, y, GREATER | EQUAL, wanted);
}

/* `===` if `same`, and otherwise `~===`. */
NOINLINE Value compare_objects(Value x, Value y, bool same, bool wanted)
{
    bool is_same;
    double a, b;
    if (x == y)
        is_same = true;
    else if (is_string(x))
        is_same = is_string(y) && are_same_string(x, y);
    else if (get_real(x, &a))
        is_same = get_real(y, &b) && a == b;
    else if (!is_object(x) || !has_type(y, Py_TYPE(object_of(x))))
        is_same = false;
    else if (has_type(x, Cset))
        is_same = are_same_cset(x, y);
    else if (is_large(x))
        is_same = order_of_integers(x, y) == EQUAL;
    else if (Py_TYPE(object_of(x))->tp_richcompare == PyBaseObject_Type.tp_richcompare)
        is_same = false;
    else
        return SLOW;
    return is_same != same ? FAILED : wanted ? keep(y) : NIL;
}
