/* Slot of shm/record.hpp: a reader never gets a torn record, even if the writer dies in mid-write.
 *
 * Spin is sequentially consistent: this checks the order of the steps, not the memory orders that
 * keep them so. Every word of record n holds n. The version does not wrap here. Readers
 * store nothing, so one stands for any number.
 *
 * -DBUG: the reader does not check the version again.
 */
#define WORDS 3
#define WRITES 6
#define COPY(v) (((v) & 1) * WORDS)

byte version;
byte words[2 * WORDS];

active proctype writer() {
    byte next, i;
    do
    :: version < WRITES ->
        next = version + 1;
        for (i : 0 .. WORDS - 1) {
            if
            :: words[COPY(next) + i] = next
            :: goto dead
            fi
        }
        if
        :: version = next
        :: goto dead
        fi
    :: break
    od;
dead:
    skip
}

active proctype reader() {
    byte record[WORDS];
    byte at_start, seen, retries, i;
    at_start = version;
    do
    ::  seen = version;
        for (i : 0 .. WORDS - 1) {
            record[i] = words[COPY(seen) + i]
        }
#ifdef BUG
        break
#else
        if
        :: version == seen -> break
        :: else ->
            /* Only a finished write costs a retry, so a dead writer holds nobody up. */
            d_step { retries++; assert(retries <= version - at_start) }
        fi
#endif
    od;
    for (i : 0 .. WORDS - 1) {
        assert(record[i] == seen)
    }
    assert(seen >= at_start)
}
