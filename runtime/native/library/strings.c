/* The built-in functions that build strings. */

enum { WIDEST_FIELD = 1 << 24, REMEMBERED_MAPS = 16 };

INLINE bool get_text_or(Value x, const char *otherwise, Text *text)
{
    if (x != NIL)
        return get_text(x, text);
    view_literal(otherwise, text);
    return true;
}

/* Repeats the padding, beginning with its character at `phase`. */
static void fill(byte *to, Py_ssize_t count, const Text *pad, Py_ssize_t phase)
{
    if (pad->length == 1) {
        memset(to, pad->bytes[0], count);
        return;
    }
    for (Py_ssize_t i = 0; i < count; i++, phase++)
        to[i] = pad->bytes[phase = phase < pad->length ? phase : 0];
}

enum Alignment { TO_LEFT, TO_CENTER, TO_RIGHT };

static Value aligned(Value s, Value field, Value padding, enum Alignment alignment)
{
    Text text, pad;
    intptr_t width;
    if (!get_text(s, &text) || !get_word_or(field, 1, &width) || !get_text_or(padding, " ", &pad) ||
        width < 0 || width > WIDEST_FIELD || pad.length == 0)
        return refuse_unless_text(103, s);
    Py_ssize_t spare = width - text.length;
    if (spare <= 0) {
        Py_ssize_t cut = alignment == TO_LEFT    ? 0
                         : alignment == TO_RIGHT ? -spare
                                                 : (1 - spare) / 2;
        return is_string(s) ? substring(s, cut, width)
                            : string_from(text.bytes + cut, width, text.is_ascii);
    }
    Value result = new_string(width, true);
    if (result == RAISED)
        return RAISED;
    Py_ssize_t before = alignment == TO_LEFT ? 0 : alignment == TO_RIGHT ? spare : spare / 2;
    Py_ssize_t after = spare - before;
    fill(bytes_of(result), before, &pad, 0);
    byte *rest = copy_bytes(bytes_of(result) + before, text.bytes, text.length);
    fill(rest, after, &pad, pad.length == 1 ? 0 : pad.length - after % pad.length);
    return text.is_ascii && pad.is_ascii ? result : finished_string(result);
}

Value VERSION(strings, left)(Value s, Value width, Value pad)
{
    return aligned(s, width, pad, TO_LEFT);
}

Value VERSION(strings, center)(Value s, Value width, Value pad)
{
    return aligned(s, width, pad, TO_CENTER);
}

Value VERSION(strings, right)(Value s, Value width, Value pad)
{
    return aligned(s, width, pad, TO_RIGHT);
}

Value VERSION(strings, repl)(Value s, Value copies)
{
    Text text;
    intptr_t n;
    if (!get_text(s, &text) || !get_word(copies, &n) || n < 0 || n > WIDEST_FIELD ||
        n * text.length > WIDEST_FIELD)
        return refuse_unless_text(103, s);
    Value result = new_string(n * text.length, text.is_ascii);
    if (result == RAISED || text.length == 0)
        return result;
    if (text.length == 1)
        memset(bytes_of(result), text.bytes[0], n);
    else
        for (byte *at = bytes_of(result); n > 0; n--)
            at = copy_bytes(at, text.bytes, text.length);
    return result;
}

Value VERSION(strings, reverse)(Value s)
{
    Text text;
    if (!get_text(s, &text))
        return refuse_unless_text(103, s);
    Value result = new_string(text.length, text.is_ascii);
    if (result != RAISED) {
        byte *restrict to = bytes_of(result);
        Py_ssize_t i = 0;
        for (uint64_t eight; i + 8 <= text.length; i += 8) {
            memcpy(&eight, text.bytes + text.length - 8 - i, 8);
            eight = __builtin_bswap64(eight);
            memcpy(to + i, &eight, 8);
        }
        for (; i < text.length; i++)
            to[i] = text.bytes[text.length - 1 - i];
    }
    return result;
}

Value VERSION(strings, trim)(Value s, Value c)
{
    static const byte blank[256] = {[' '] = 1};
    Text text;
    const byte *members = c == NIL ? blank : members_of(c);
    if (members == NULL || !get_text(s, &text))
        return refuse_unless_text(103, s);
    Py_ssize_t end = text.length;
    while (end > 0 && members[text.bytes[end - 1]])
        if (is_long_text(text.length - --end))
            return SLOW;
    burn(text.length - end);
    return is_string(s) ? substring(s, 0, end) : string_from(text.bytes, end, text.is_ascii);
}

static struct {
    Value from, to;
    bool is_made;
    byte table[256];
} recent_maps[REMEMBERED_MAPS];

/* The table for `map`, or NULL. The operands of recent ones are kept, to be known again. */
static const byte *translation(Value from, Value to)
{
    __auto_type map = &recent_maps[(uintptr_t)(from * 3 + to) / 16 % REMEMBERED_MAPS];
    if (likely(map->from == from && map->to == to))
        return map->table;
    Text old, replacement;
    if (!get_text_or(from, "ABCDEFGHIJKLMNOPQRSTUVWXYZ", &old) ||
        !get_text_or(to, "abcdefghijklmnopqrstuvwxyz", &replacement) ||
        old.length != replacement.length || is_long_text(old.length))
        return NULL;
    for (int code = 0; code < 256; code++)
        map->table[code] = code;
    for (Py_ssize_t i = 0; i < old.length; i++)
        map->table[old.bytes[i]] = replacement.bytes[i];
    if (!map->is_made)
        map->from = map->to = NIL;
    map->is_made = true;
    assign(&map->from, keep(from));
    assign(&map->to, keep(to));
    return map->table;
}

Value VERSION(strings, map_)(Value s, Value old, Value replacement)
{
    Text text;
    const byte *table = translation(old, replacement);
    if (table == NULL || !get_text(s, &text))
        return refuse_unless_text(103, s);
    if (text.length == 1)
        return character(table[text.bytes[0]]);
    Value result = new_string(text.length, true);
    if (result == RAISED)
        return RAISED;
    byte *restrict to = bytes_of(result), all = 0;
    for (Py_ssize_t i = 0; i < text.length; i++)
        all |= to[i] = table[text.bytes[i]];
    return all < 128 ? result : finished_string(result);
}
