/* The scanning functions with all their arguments, and loops over words. These use scanning.c. */

/* What a function examines: part of a string, whose indexes count from 0. */
typedef struct {
    Value s;
    Text text;
    Py_ssize_t start, stop;
} Examined;

/* NIL if it has set `part`, and otherwise a signal. */
static Value get_examined(Value s, Value i, Value j, Examined *part)
{
    Extent extent;
    part->s = s == NIL ? current_subject() : s;
    if (!is_string(part->s) || is_long_text(length_of(part->s)))
        return SLOW;
    view_string(part->s, &part->text);
    i = i != NIL ? i : s == NIL ? current_position() : INT(1);
    Value signal = get_extent(i, j == NIL ? INT(0) : j, part->text.length, &extent);
    if (signal != NIL)
        return SLOW; /* Python checks the other arguments before it fails */
    part->start = extent.start;
    part->stop = extent.start + extent.length;
    return NIL;
}

#define SEARCH_WITHIN(search, pattern)                              \
    Examined part;                                                  \
    return get_examined(s, i, j, &part) == NIL                      \
               ? search(pattern, &part.text, part.start, part.stop) \
               : SLOW

Small VERSION(string_scanning, any_)(Value c, Value s, Value i, Value j)
{
    SEARCH_WITHIN(any_in, c);
}

Small VERSION(string_scanning, many)(Value c, Value s, Value i, Value j)
{
    SEARCH_WITHIN(many_in, c);
}

Small VERSION(string_scanning, match)(Value prefix, Value s, Value i, Value j)
{
    SEARCH_WITHIN(match_in, prefix);
}

Small VERSION(string_scanning, pos)(Value i)
{
    return scanning_at_position(i, current_subject(), current_position());
}

/* A cursor over part of a string. It takes the references in `patterns`, which may be signals. */
static Value search_cursor(Step next, Value s, Value i, Value j, int count, const Value *patterns)
{
    Examined part;
    Value cursor = get_examined(s, i, j, &part);
    for (int n = 0; n < count; n++)
        if (is_signal(patterns[n]))
            cursor = SLOW;
    if (cursor == NIL)
        cursor = new_cursor(next, part.s, part.start, part.stop);
    for (int n = 0; n < count; n++)
        if (is_signal(cursor))
            release(patterns[n]);
        else
            ((Cursor *)cursor)->held[n + 1] = patterns[n];
    return cursor;
}

#define SEARCH_AGAIN(search)                                                    \
    Text text;                                                                  \
    view_string(cursor->held[0], &text);                                        \
    Value found = search(cursor->held[1], &text, cursor->index, cursor->limit); \
    if (is_small(found))                                                        \
        cursor->index = small_of(found);                                        \
    return found == SLOW ? RAISED : found /* as only a lack of memory can cause it here */

static Value next_member(Frame *caller, Cursor *cursor) { SEARCH_AGAIN(upto_in); }
static Value next_occurrence(Frame *caller, Cursor *cursor) { SEARCH_AGAIN(find_in); }

Value VERSION(string_scanning, upto)(Value c, Value s, Value i, Value j)
{
    return search_cursor(next_member, s, i, j, 1, VALUES(cset_of(c)));
}

Value VERSION(string_scanning, find)(Value sought, Value s, Value i, Value j)
{
    return search_cursor(next_occurrence, s, i, j, 1, VALUES(string_of(sought)));
}

/* The cursor's state is the depth. It holds NIL for the cset of every character. */
static Value next_balanced(Frame *caller, Cursor *cursor)
{
    const byte *bytes = bytes_of(cursor->held[0]);
    const byte *opens = members_of(cursor->held[2]), *closes = members_of(cursor->held[3]);
    const byte *members = cursor->held[1] == NIL ? opens : members_of(cursor->held[1]);
    if (!opens || !closes || !members)
        return RAISED;
    while (cursor->index < cursor->limit && cursor->state >= 0) {
        byte code = bytes[cursor->index++];
        bool is_found = cursor->state == 0 && (cursor->held[1] == NIL || members[code]);
        cursor->state += opens[code] ? 1 : -closes[code];
        if (is_found)
            return INT(cursor->index);
    }
    return FAILED;
}

Value VERSION(string_scanning, bal)(Value c, Value opening, Value closing, Value s, Value i,
                                    Value j)
{
    Value csets[] = {
        c == NIL ? NIL : cset_of(c),
        cset_of(opening == NIL ? (Value)characters['('] : opening),
        cset_of(closing == NIL ? (Value)characters[')'] : closing),
    };
    return search_cursor(next_balanced, s, i, j, 3, csets);
}

Small VERSION(string_scanning, first_bal)(Value c, Value opening, Value closing, Value s, Value i,
                                          Value j)
{
    Value cursor = string_scanning_bal(c, opening, closing, s, i, j);
    Value first = is_signal(cursor) ? cursor : next_balanced(NULL, (Cursor *)cursor);
    release(cursor);
    return first;
}

/* Words, and the gaps before them: see runtime/values/runs.py. */

INLINE Value next_piece(Cursor *cursor, bool gives_gap)
{
    Value s = cursor->held[0];
    const byte *members = members_of(cursor->held[1]);
    if (members == NULL)
        return RAISED;
    Py_ssize_t gap = cursor->index;
    Py_ssize_t start = index_of_flag(bytes_of(s), gap, cursor->limit, members, true);
    if (start == cursor->limit)
        return FAILED;
    cursor->index = index_of_flag(bytes_of(s), start, cursor->limit, members, false);
    return gives_gap ? substring(s, gap, start - gap) : substring(s, start, cursor->index - start);
}

static Value next_run(Frame *caller, Cursor *cursor) { return next_piece(cursor, false); }
static Value next_gap(Frame *caller, Cursor *cursor) { return next_piece(cursor, true); }

Value VERSION(runs, runs_from)(Value c, Value subject, Value position)
{
    return search_cursor(next_run, subject, position, NIL, 1, VALUES(cset_of(c)));
}

Value VERSION(runs, gaps_from)(Value c, Value subject, Value position)
{
    return search_cursor(next_gap, subject, position, NIL, 1, VALUES(cset_of(c)));
}
