/* String scanning: see runtime/scanning.py. A position that compiled code keeps is always a small
 * positive integer, but an assignment to &subject may have left it beyond the end. */

Value VERSION(scanning, string_subject)(Value x)
{
    return has_type(x, Substring) ? keep(x) : required_string(x);
}

Value VERSION(scanning, assigned_subject)(Value x) { return required_string(x); }

/* Moving */

INLINE Value position_in(Value i, Py_ssize_t length)
{
    intptr_t n;
    return !get_word(i, &n) ? SLOW : (n = position_among(n, length)) ? INT(n) : FAILED;
}

Small VERSION(scanning, tab_target)(Value i, Value subject)
{
    return position_in(i, subject_length(subject));
}

Small VERSION(scanning, assigned_position)(Value i, Value subject)
{
    return position_in(i, subject_length(subject));
}

Small VERSION(scanning, restored_position)(Value saved, Value subject, Value position)
{
    return small_of(saved) <= subject_length(subject) + 1 ? saved : SLOW;
}

Small VERSION(scanning, move_target)(Value distance, Value subject, Value position)
{
    intptr_t n;
    if (!get_word(distance, &n))
        return SLOW;
    n += small_of(position);
    return n > 0 && n <= subject_length(subject) + 1 ? INT(n) : FAILED;
}

Small VERSION(focus, advance_target)(Value i, Value subject, Value position, Value name)
{
    intptr_t n, end = subject_length(subject) + 1, focus = small_of(position);
    if (!get_word(i, &n))
        return SLOW;
    if (n > 0)
        return n - 1 <= end - focus ? INT(focus + n - 1) : FAILED;
    return n >= focus - end ? INT(end + n) : FAILED;
}

Small VERSION(focus, from_focus)(Value found, Value position)
{
    return INT(small_of(found) - small_of(position) + 1);
}

Small VERSION(focus, after_result)(Value result, Value subject, Value position)
{
    intptr_t following = small_of(position) + small_of(result);
    return following - 1 <= subject_length(subject) ? INT(following) : FAILED;
}

Small VERSION(scanning, at_position)(Value i, Value subject, Value position)
{
    Value found = position_in(i, subject_length(subject));
    return found == position || found == SLOW ? found : FAILED;
}

Small VERSION(scanning, start_position)(Value i, Value otherwise, Value s, Value name,
                                        Value pattern)
{
    Text text;
    return !get_text(s, &text) ? SLOW : i == NIL ? otherwise : position_in(i, text.length);
}

Value VERSION(primitives, character)(Value s, Value position)
{
    Text text;
    if (!is_small(position) || !get_text(s, &text))
        return SLOW;
    size_t index = small_of(position) - 1;
    return index < (size_t)text.length ? character(text.bytes[index]) : SLOW;
}

Value VERSION(primitives, forwards)(Value subject, Value start, Value stop)
{
    if (unlikely(start > stop || small_of(stop) - 1 > subject_length(subject)))
        return SLOW;
    if (unlikely(!is_string(subject)))
        return elements_section(subject, start, stop);
    return substring(subject, small_of(start) - 1, small_of(stop) - small_of(start));
}

Value VERSION(primitives, between)(Value subject, Value start, Value stop)
{
    return primitives_forwards(subject, Py_MIN(start, stop), Py_MAX(start, stop));
}

Value VERSION(primitives, rest)(Value subject, Value start)
{
    return primitives_forwards(subject, start, INT(subject_length(subject) + 1));
}

Value VERSION(primitives, matched)(Value prefix, Value subject, Value start, Value stop)
{
    return is_string(prefix) ? keep(prefix) : primitives_forwards(subject, start, stop);
}

Small VERSION(primitives, or_end)(Value position, Value subject)
{
    return position == INT(0) ? INT(subject_length(subject) + 1) : position;
}

Small VERSION(primitives, past)(Value position, Value s) { return position + 2 * length_of(s); }

/* Searching. Indexes count from 0, and each search looks from `start` to just before `stop`. */

/* The index of the first character whose flag is `flag`, or `stop`. */
INLINE Py_ssize_t index_of_flag(const byte *bytes, Py_ssize_t start, Py_ssize_t stop,
                                const byte *members, bool flag)
{
    Py_ssize_t at = start;
    while (at < stop && (members[bytes[at]] != 0) != flag)
        at++;
    burn(at - start);
    return at;
}

/* The index at which `sought` begins, or -1. */
static Py_ssize_t index_of_text(const byte *bytes, Py_ssize_t start, Py_ssize_t stop,
                                const Text *sought)
{
    if (sought->length == 0 || stop - start < sought->length)
        return sought->length <= stop - start ? start : -1;
    const byte *found = sought->length == 1
                            ? memchr(bytes + start, sought->bytes[0], stop - start)
                            : memmem(bytes + start, stop - start, sought->bytes, sought->length);
    burn((found ? found - bytes : stop) - start);
    return found ? found - bytes : -1;
}

INLINE Value any_in(Value c, const Text *s, Py_ssize_t start, Py_ssize_t stop)
{
    const byte *members = members_of(c);
    return !members ? SLOW : start < stop && members[s->bytes[start]] ? INT(start + 2) : FAILED;
}

/* In real time, a search that has gone this far without an end is left to Python. */
INLINE Py_ssize_t horizon(Py_ssize_t start, Py_ssize_t stop)
{
    return is_long_text(stop - start) ? start + longest_text : stop;
}

INLINE Value many_in(Value c, const Text *s, Py_ssize_t start, Py_ssize_t stop)
{
    const byte *members = members_of(c);
    if (members == NULL)
        return SLOW;
    Py_ssize_t last = horizon(start, stop),
               end = index_of_flag(s->bytes, start, last, members, false);
    return end == start ? FAILED : end == last && last < stop ? SLOW : INT(end + 1);
}

INLINE Value upto_in(Value c, const Text *s, Py_ssize_t start, Py_ssize_t stop)
{
    const byte *members = members_of(c);
    if (members == NULL)
        return SLOW;
    Py_ssize_t last = horizon(start, stop),
               at = index_of_flag(s->bytes, start, last, members, true);
    return at < last ? INT(at + 1) : last < stop ? SLOW : FAILED;
}

INLINE Value match_in(Value prefix, const Text *s, Py_ssize_t start, Py_ssize_t stop)
{
    Text text;
    if (!get_text(prefix, &text))
        return SLOW;
    bool matches =
        text.length <= stop - start && are_same_bytes(s->bytes + start, text.bytes, text.length);
    return matches ? INT(start + text.length + 1) : FAILED;
}

INLINE Value find_in(Value sought, const Text *s, Py_ssize_t start, Py_ssize_t stop)
{
    Text text;
    if (!get_text(sought, &text))
        return SLOW;
    Py_ssize_t last = horizon(start, stop), at = index_of_text(s->bytes, start, last, &text);
    return at >= 0 ? INT(at + 1) : last < stop ? SLOW : FAILED;
}

#define SEARCH_TO_END(search, pattern) \
    Text text;                         \
    return get_text(s, &text) ? search(pattern, &text, small_of(position) - 1, text.length) : SLOW

Small VERSION(scanning, after_any)(Value c, Value s, Value position) { SEARCH_TO_END(any_in, c); }
Small VERSION(scanning, after_many)(Value c, Value s, Value position) { SEARCH_TO_END(many_in, c); }
Small VERSION(scanning, next_upto)(Value c, Value s, Value position) { SEARCH_TO_END(upto_in, c); }

Small VERSION(scanning, after_match)(Value prefix, Value s, Value position)
{
    SEARCH_TO_END(match_in, prefix);
}

Small VERSION(scanning, match_target)(Value prefix, Value s, Value position)
{
    SEARCH_TO_END(match_in, prefix);
}

Small VERSION(scanning, next_find)(Value sought, Value s, Value position)
{
    SEARCH_TO_END(find_in, sought);
}
