# Example rules for Prometheus. They watch the health of a site, and expect the job's name to be rtio.
# Scraping is too slow to carry its alarms: those belong on relays, Starcom or MQTT.
groups:
  - name: rtio
    rules:
      - alert: RtioUnwatched
        expr: up{job="rtio"} == 0 or absent(up{job="rtio"})
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "rtio-metrics cannot be reached, so nothing is known of the site"}
      - alert: RtioServiceDown
        expr: rtio_up == 0
        for: 30s
        labels: {severity: critical}
        annotations: {summary: "rtiod is not running, and the site is unguarded"}
      - alert: RtioLinkDown
        expr: rtio_link_up == 0 and on (instance) rtio_up == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "The link {{ $labels.link }} is down"}
      - alert: RtioDeviceOffline
        expr: rtio_device_online == 0 and on (instance, link) rtio_link_up == 1
        for: 1m
        labels: {severity: critical}
        annotations: {summary: "{{ $labels.link }}/{{ $labels.device }} does not answer"}
      - alert: RtioZoneBlind
        expr: rtio_zone_current == 0 and on (instance) rtio_up == 1
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "The zone {{ $labels.zone }} has a source that is not current"}
      - alert: RtioZonesLongBypassed
        expr: rtio_zones_bypassed > 0
        for: 25h
        labels: {severity: warning}
        annotations: {summary: "Something has been bypassed for over a day; see rtioctl alarms"}
      - alert: RtioLineNoisy
        expr: increase(rtio_link_frame_errors_total[10m]) > 10
        labels: {severity: warning}
        annotations: {summary: "Frames on {{ $labels.link }} are being garbled"}
      - alert: RtioWindowsMissed
        expr: increase(rtio_missed_windows_total[10m]) > 10 and on (instance, link) rtio_link_up == 1
        labels: {severity: warning}
        annotations: {summary: "{{ $labels.link }} keeps missing its {{ $labels.window }} window"}
      - alert: RtioTimersLate
        expr: histogram_quantile(0.99, rate(rtio_timer_lateness_seconds_bucket[10m])) > 0.01
        for: 10m
        labels: {severity: warning}
        annotations: {summary: "The host makes {{ $labels.link }} late; see rtioctl doctor"}
      - alert: RtioNotRealTime
        expr: rtio_realtime_fifo * rtio_realtime_memory_locked == 0
        for: 5m
        labels: {severity: warning}
        annotations: {summary: "rtiod lacks SCHED_FIFO or locked memory; see rtioctl doctor"}
