/* RingWriter and RingReader of shm/message_ring.hpp: messages arrive whole, in order and all of
 * them, and a hostile peer never makes the other side index out of bounds.
 *
 * Spin is sequentially consistent: this checks the order of the steps, not the memory orders that
 * keep them so. It checks every array index by itself. A length takes one byte here and not four,
 * and positions wrap at 16 and not at 2^32.
 *
 * Variant         Runs                                    -DBUG
 * (none)          both ends                               the position goes out before the bytes
 * -DWILD_READER   the writer; `taken` is anything         room() is not clamped
 * -DWILD_WRITER   the reader; `written` and the length    the length is not checked against the
 *                 are anything                            buffer
 */
#define SIZE 4
#define WRAP 16
#define HEAD 1
#define MESSAGES 10
#define WRAPPED(n) (((n) + 2 * WRAP) % WRAP)
#define MIN(a, b) ((a) < (b) -> (a) : (b))
/* Differs between any two bytes of the messages that the ring can hold at once. */
#define BYTE(message, index) (WRAP + (message) * SIZE + (index))

#ifdef WILD_READER
#define LONGEST (2 * SIZE + 1)
#else
#define LONGEST (SIZE - HEAD)
#endif
#ifdef WILD_WRITER
#define BUFFER 2
#else
#define BUFFER LONGEST
#endif

byte written, taken;
byte data[SIZE];
byte sizes[SIZE]; /* Of the messages under way, for the assertions alone. */

/* The two copies of put() and get(), as the place in `data` of byte i. */
#define PLACE(i) ((i) < first -> at + (i) : (i) - first)

inline split(count) {
    d_step { at = position & (SIZE - 1); first = MIN(count, SIZE - at) }
}

#ifndef WILD_WRITER
active proctype writer() {
    byte position, sent, size, held, room, at, first, i;
    do
    :: sent < MESSAGES ->
        select (size : 1 .. LONGEST);
#ifdef WILD_READER
        select (held : 0 .. WRAP - 1);
#else
        held = WRAPPED(position - taken);
#endif
#if defined(BUG) && defined(WILD_READER)
        room = WRAPPED(SIZE - held - HEAD);
#else
        room = SIZE - MIN(SIZE, held + HEAD);
#endif
        if
        :: size <= room ->
            split(HEAD);
            data[at] = size;
            position = WRAPPED(position + HEAD);
#ifndef WILD_READER
            sizes[sent % SIZE] = size;
#ifdef BUG
            written = WRAPPED(position + size);
#endif
#endif
            split(size);
            for (i : 0 .. size - 1) {
                data[PLACE(i)] = BYTE(sent, i)
            }
            position = WRAPPED(position + size);
            written = position;
            sent++
        :: else ->
#ifndef WILD_READER
            /* An empty ring refuses nothing that fits. A refused writer waits for a change. */
            assert(held > 0);
            WRAPPED(position - taken) != held
#else
            skip
#endif
        fi;
        d_step { size = 0; held = 0; room = 0; at = 0; first = 0; i = 0 }
    :: else -> break
    od
}
#endif

#ifndef WILD_READER
active proctype reader() {
    byte buffer[BUFFER];
    byte position, received, size, held, at, first, i;
    do
    :: received < MESSAGES ->
#ifdef WILD_WRITER
        select (held : 1 .. WRAP - 1);
#else
        /* A lost message leaves the reader here for ever, which Spin reports. */
        written != position;
        held = WRAPPED(written - position);
#endif
        if
        :: held > SIZE || held <= HEAD -> goto corrupt
        :: else
        fi;
        split(HEAD);
        size = data[at];
#ifdef WILD_WRITER
        select (size : 0 .. WRAP - 1);
#endif
        position = WRAPPED(position + HEAD);
        if
        :: size == 0 || size > held - HEAD -> goto corrupt
#if !(defined(BUG) && defined(WILD_WRITER))
        :: size > BUFFER -> goto corrupt
#endif
        :: else
        fi;
        split(size);
        for (i : 0 .. size - 1) {
            buffer[i] = data[PLACE(i)]
        }
        position = WRAPPED(position + size);
        taken = position;
        d_step {
#ifndef WILD_WRITER
            assert(size == sizes[received % SIZE]);
            for (i : 0 .. size - 1) {
                assert(buffer[i] == BYTE(received, i));
                buffer[i] = 0
            }
#endif
            received++; size = 0; held = 0; at = 0; first = 0; i = 0
        }
    :: else -> break
    :: false ->
corrupt:
#ifdef WILD_WRITER
        /* The service drops such a client, but the ring must not depend on that. */
        skip
#else
        assert(false)
#endif
    od
}
#endif
