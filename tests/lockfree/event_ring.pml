/* EventRing of shm/event_ring.hpp: a lapped reader gets an entry whole or not at all, and what it
 * is given plus what it counts as lost is what was written.
 *
 * Spin is sequentially consistent: this checks the order of the steps, not the memory orders that
 * keep them so. Every word of entry n holds n. Readers store nothing, so one stands for any number.
 *
 * -DBUG: the writer does not disown a cell before it overwrites it.
 */
#define CAPACITY 2
#define WORDS 2
#define ENTRIES 7
#define CELL(n) cells[(n) & (CAPACITY - 1)]

typedef Cell {
    byte seq;
    byte words[WORDS]
}
Cell cells[CAPACITY];
byte last_seq;
byte staged; /* Private to the writer; the reader looks only to assert. */

inline stage(n) {
#ifndef BUG
    CELL(n).seq = 0;
#endif
    for (i : 0 .. WORDS - 1) {
        CELL(n).words[i] = n
    }
    CELL(n).seq = n
}

inline read(n) {
    whole = CELL(n).seq == n;
    if
    :: whole ->
        for (i : 0 .. WORDS - 1) {
            entry[i] = CELL(n).words[i]
        }
        whole = CELL(n).seq == n
    :: else
    fi
}

active proctype writer() {
    byte i;
    do
    :: staged < ENTRIES -> staged++; stage(staged)
    /* One publish() may cover several entries. */
    :: last_seq < staged -> last_seq = staged
    :: last_seq == ENTRIES -> break
    od
}

/* Follower::poll() of clients/lib, without its mirror. */
active proctype reader() {
    byte entry[WORDS];
    byte position, delivered, lost, last, after, i;
    bool whole;
    do
    :: position < last_seq ->
        read(position + 1);
        if
        :: whole ->
            d_step {
                position++;
                delivered++;
                for (i : 0 .. WORDS - 1) {
                    assert(entry[i] == position)
                }
            }
        :: else ->
            /* Nothing is given up unless the writer has really taken its cell. */
            assert(staged >= position + 1 + CAPACITY);
            last = last_seq;
            d_step {
                after = (last > position + 1 + CAPACITY -> last - CAPACITY : position + 1);
                lost = lost + after - position;
                position = after
            }
        fi
    :: position >= ENTRIES -> break
    od;
    assert(delivered + lost == ENTRIES && delivered >= CAPACITY)
}
