/* The C interface of rtio's client library. Its types are opaque, so that a program built against
 * it keeps working with every later librtio.so.0.
 *
 * An object belongs to one thread at a time. What a function hands out through its last argument,
 * the caller frees; a pointer that it returns lives as long as the object that it came from. Text
 * is UTF-8. Freeing NULL does nothing.
 */
#ifndef RTIO_RTIO_H
#define RTIO_RTIO_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct rtio_client rtio_client;
typedef struct rtio_reading rtio_reading;
typedef struct rtio_readings rtio_readings;
typedef struct rtio_watch rtio_watch;
typedef struct rtio_event rtio_event;
typedef struct rtio_reply rtio_reply;

typedef enum {
    RTIO_OK = 0,
    RTIO_NO_SERVICE = 1,
    RTIO_NO_SUCH_POINT = 2,
    RTIO_DENIED = 3,
    RTIO_BAD_IMAGE = 4,
    RTIO_TIMEOUT = 5, /* No event came. */
    RTIO_ERROR = 6    /* Any other, such as a lack of memory or a NULL argument. */
} rtio_result;

typedef enum { RTIO_UNKNOWN = 0, RTIO_GOOD = 1, RTIO_STALE = 2 } rtio_quality;

typedef enum {
    RTIO_NULL = 0,
    RTIO_FLAG = 1,
    RTIO_NUMBER = 2,
    RTIO_TEXT = 3,
    RTIO_BITS = 4
} rtio_type;

typedef enum {
    RTIO_CHANGE = 0,
    RTIO_LOST = 1,         /* The watch fell behind; take a snapshot. */
    RTIO_SERVICE_DOWN = 2, /* Until RTIO_SERVICE_UP, every point is stale. */
    RTIO_SERVICE_UP = 3,   /* After a reload, with no RTIO_SERVICE_DOWN before it. */
    RTIO_COMMAND = 4,
    RTIO_OUTCOME = 5
} rtio_event_kind;

typedef enum {
    RTIO_DONE = 0,       /* The device confirmed it. */
    RTIO_SENT = 1,       /* It is on the wire, and its protocol has no reply to it. */
    RTIO_REJECTED = 2,   /* It never reached the wire, and never will. */
    RTIO_FAILED = 3,     /* The device answered with an error. */
    RTIO_UNCONFIRMED = 4 /* It may have been carried out. */
} rtio_outcome;

/* For rtio_watch_open: also report commands and their outcomes. */
#define RTIO_WATCH_COMMANDS 1U

const char* rtio_version(void);
/* Why this thread's last call that failed did so. */
const char* rtio_last_error(void);
const char* rtio_quality_name(rtio_quality quality);
/* For the strings that are handed out through a last argument. */
void rtio_string_free(char* string);

/* NULL stands for $RTIO_DIR, or else /run/rtio. It needs no service yet, and follows restarts. */
rtio_result rtio_open(const char* run_dir, rtio_client** client);
void rtio_close(rtio_client* client);

/* Whether a service is running and can be read. While one is, this makes no system call. */
bool rtio_alive(rtio_client* client);
/* The line of `rtioctl --json status`. */
rtio_result rtio_status_json(rtio_client* client, char** json);
/* A JSON list of the lines of `rtioctl --json commands`. */
rtio_result rtio_commands_json(rtio_client* client, const char* target, char** json);
/* JSON lists of the lines of `rtioctl --json alarms` and `rtioctl --json zones`. To act on a zone,
 * use rtio_send with the target zone/NAME. */
rtio_result rtio_alarms_json(rtio_client* client, char** json);
rtio_result rtio_zones_json(rtio_client* client, char** json);

/* Reading. The image of a dead service still reads, with nothing good in it. */

/* One point, or one bit of it. */
rtio_result rtio_get(rtio_client* client, const char* point, rtio_reading** reading);
/* All points at or below the paths; all of the site's if there are none. */
rtio_result rtio_get_all(rtio_client* client, const char* const* paths, size_t count,
                         rtio_readings** readings);
/* Why that point is not good now, in words for people; empty if it is. */
rtio_result rtio_why(rtio_client* client, const char* point, char** why);
size_t rtio_readings_count(const rtio_readings* readings);
/* NULL beyond the count. */
const rtio_reading* rtio_readings_at(const rtio_readings* readings, size_t index);
void rtio_readings_free(rtio_readings* readings);

const char* rtio_reading_point(const rtio_reading* reading);
/* What the site file calls it, or its device or zone; empty if nothing. */
const char* rtio_reading_label(const rtio_reading* reading);
/* Ask this first: a value that is not good says nothing of the present. */
rtio_quality rtio_reading_quality(const rtio_reading* reading);
rtio_type rtio_reading_type(const rtio_reading* reading);
/* True, a number other than 0, or a bit set with any bit set. */
bool rtio_reading_is_set(const rtio_reading* reading);
/* It is set, and for this point that means alarm. */
bool rtio_reading_in_alarm(const rtio_reading* reading);
/* 0 unless it is a number. */
int64_t rtio_reading_number(const rtio_reading* reading);
/* The bits that are set, counted from 1, in rising order; none unless it is a bit set. */
const unsigned* rtio_reading_bits(const rtio_reading* reading, size_t* count);
/* The value of any type for people, with control characters escaped. */
const char* rtio_reading_string(const rtio_reading* reading);
/* NULL unless it is text. This is as the device sent it, and so not fit for a terminal. */
const char* rtio_reading_text(const rtio_reading* reading);
/* Unix time of its last change, and of when its device last vouched for it; 0 if unknown. */
int64_t rtio_reading_time_ns(const rtio_reading* reading);
int64_t rtio_reading_seen_ns(const rtio_reading* reading);
/* The line of `rtioctl --json get`. */
const char* rtio_reading_json(const rtio_reading* reading);
void rtio_reading_free(rtio_reading* reading);

/* Watching. A watch needs no service, outlives restarts, and may outlive its client. */

rtio_result rtio_watch_open(rtio_client* client, const char* const* paths, size_t count,
                            unsigned flags, rtio_watch** watch);
/* With a timeout of 0 it does not wait, and with one below 0 it waits for ever. */
rtio_result rtio_watch_next(rtio_watch* watch, int timeout_ms, rtio_event** event);
/* The watched points as of the last event. The events to come follow it with no gap. */
rtio_result rtio_watch_snapshot(rtio_watch* watch, rtio_readings** readings);
/* For epoll; -1 on failure. When it is readable, take events with a timeout of 0 until none comes.
 */
int rtio_watch_descriptor(rtio_watch* watch);
void rtio_watch_close(rtio_watch* watch);

rtio_event_kind rtio_event_get_kind(const rtio_event* event);
/* For a change, the point as it is now. Bit sets change bit by bit. */
const rtio_reading* rtio_event_reading(const rtio_event* event);
const char* rtio_event_run(const rtio_event* event);
uint64_t rtio_event_seq(const rtio_event* event);
uint64_t rtio_event_lost(const rtio_event* event);
/* The line of `rtioctl --json watch`. */
const char* rtio_event_json(const rtio_event* event);
void rtio_event_free(rtio_event* event);

/* Commanding. These wait for the outcome, and RTIO_OK only says that there is a reply to look at.
 * A command that has not reached the wire within the timeout never will; below 0 stands for 10 s.
 */

rtio_result rtio_set(rtio_client* client, const char* point, bool value, int timeout_ms,
                     rtio_reply** reply);
/* Each argument is KEY=VALUE. */
rtio_result rtio_send(rtio_client* client, const char* target, const char* command,
                      const char* const* arguments, size_t count, int timeout_ms,
                      rtio_reply** reply);

rtio_outcome rtio_reply_outcome(const rtio_reply* reply);
const char* rtio_reply_reason(const rtio_reply* reply);
/* The line of `rtioctl --json send`, which has the result. */
const char* rtio_reply_json(const rtio_reply* reply);
void rtio_reply_free(rtio_reply* reply);

#ifdef __cplusplus
}
#endif

#endif
