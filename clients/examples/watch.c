/* Prints a point, and with `follow` each change of it.
 *
 *     cc watch.c $(pkg-config --cflags --libs rtio) -o watch && ./watch north/pm1/tamper follow
 */
#include <rtio/rtio.h>
#include <stdio.h>

static void print(const rtio_reading* reading) {
    printf("%s = %s (%s)\n", rtio_reading_point(reading), rtio_reading_string(reading),
           rtio_quality_name(rtio_reading_quality(reading)));
}

int main(int argc, char** argv) {
    const char* point = argc > 1 ? argv[1] : "north/up";
    rtio_client* site = NULL;
    rtio_watch* watch = NULL;
    rtio_reading* reading = NULL;
    /* The watch first, so that no change falls between the two. */
    if (rtio_open(NULL, &site) != RTIO_OK ||
        rtio_watch_open(site, &point, 1, 0, &watch) != RTIO_OK ||
        rtio_get(site, point, &reading) != RTIO_OK) {
        (void)fprintf(stderr, "%s\n", rtio_last_error());
        return 1;
    }
    print(reading);
    const int status = rtio_reading_quality(reading) == RTIO_GOOD ? 0 : 3;
    rtio_reading_free(reading);

    rtio_event* event = NULL;
    while (argc > 2 && fflush(stdout) == 0 && rtio_watch_next(watch, -1, &event) == RTIO_OK) {
        if (rtio_event_get_kind(event) == RTIO_CHANGE) {
            print(rtio_event_reading(event));
        } else {
            puts(rtio_event_json(event)); /* Such as the service going down. */
        }
        rtio_event_free(event);
    }
    rtio_watch_close(watch);
    rtio_close(site);
    return status;
}
