/* The scanning functions with all their arguments, and loops over words. These use scanning.c. */

/* What a function examines: part of a string, whose indexes count from 0. */
typedef struct {
    Value s;
    Text text;
    Py_ssize_t start, stop;
} Examined;

/* NIL if it has set `part`, and otherwise SLOW. */
static Value get_examined(Value s, Value i, Value j, Examined *part)
{
    Extent extent;
    part->s = s == NIL ? current_subject() : s;
    if (!get_text(part->s, &part->text))
        return SLOW;
    i = i != NIL ? i : s == NIL ? current_position() : INT(1);
    Value signal = get_extent(i, j == NIL ? INT(0) : j, part->text.length, &extent);
    if (signal == SLOW)
        return SLOW;
    if (signal == FAILED) /* nothing can be found in this, but the other arguments are checked */
        extent = (Extent){1, -1};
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

Small VERSION(string_scanning, first_upto)(Value c, Value s, Value i, Value j)
{
    SEARCH_WITHIN(upto_in, c);
}

Small VERSION(string_scanning, first_find)(Value sought, Value s, Value i, Value j)
{
    SEARCH_WITHIN(find_in, sought);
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
        cursor = is_long_text(part.stop - part.start) ? SLOW : string_of(part.s);
    if (!is_signal(cursor))
        assign(&cursor, new_cursor(next, cursor, part.start, part.stop));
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

/* The next result of `bal` from `*index` on. The csets are those of its first three arguments, with
 * NIL for the cset of every character. */
INLINE Value balanced_in(const Value *csets, const byte *bytes, intptr_t *index, intptr_t stop,
                         intptr_t *depth)
{
    const byte *opens = members_of(csets[1]), *closes = members_of(csets[2]);
    const byte *members = csets[0] == NIL ? opens : members_of(csets[0]);
    if (!opens || !closes || !members)
        return RAISED;
    intptr_t at = *index, level = *depth;
    bool is_found = false;
    while (!is_found && at < stop && level >= 0) {
        byte code = bytes[at++];
        is_found = level == 0 && (csets[0] == NIL || members[code]);
        level += opens[code] ? 1 : -closes[code];
    }
    burn(at - *index);
    *index = at;
    *depth = level;
    return is_found ? INT(at) : FAILED;
}

static Value next_balanced(Frame *caller, Cursor *cursor)
{
    return balanced_in(cursor->held + 1, bytes_of(cursor->held[0]), &cursor->index, cursor->limit,
                       &cursor->state);
}

/* Three new references or signals. */
#define CSETS_OF_BAL                                                   \
    VALUES(c == NIL ? NIL : cset_of(c),                                \
           cset_of(opening == NIL ? (Value)characters['('] : opening), \
           cset_of(closing == NIL ? (Value)characters[')'] : closing))

Value VERSION(string_scanning, bal)(Value c, Value opening, Value closing, Value s, Value i,
                                    Value j)
{
    return search_cursor(next_balanced, s, i, j, 3, CSETS_OF_BAL);
}

Small VERSION(string_scanning, first_bal)(Value c, Value opening, Value closing, Value s, Value i,
                                          Value j)
{
    Examined part;
    const Value *csets = CSETS_OF_BAL;
    Value first = SLOW;
    if (!is_signal(csets[0]) && !is_signal(csets[1]) && !is_signal(csets[2]) &&
        get_examined(s, i, j, &part) == NIL) {
        intptr_t index = part.start, last = horizon(part.start, part.stop), depth = 0;
        first = balanced_in(csets, part.text.bytes, &index, last, &depth);
        if (first == FAILED && depth >= 0 && last < part.stop)
            first = SLOW;
    }
    for (int n = 0; n < 3; n++)
        release(csets[n]);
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
