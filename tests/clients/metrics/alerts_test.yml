rule_files: [../../../clients/metrics/alerts.yml]
tests:
  - interval: 1m
    input_series:
      # All is well for 20 minutes, then the link fails, and at 40 the service.
      - {series: 'up{job="rtio",instance="a"}', values: 1x60}
      - {series: 'rtio_up{instance="a"}', values: 1x39 0x20}
      - {series: 'rtio_link_up{instance="a",link="north"}', values: 1x19 0x40}
      - {series: 'rtio_device_online{instance="a",link="north",device="pm1"}', values: 1x19 0x40}
      - {series: 'rtio_missed_windows_total{instance="a",link="north"}', values: 0x19 0+60x40}
    promql_expr_test:
      - {expr: ALERTS, eval_time: 15m, exp_samples: []}
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 35m
        exp_samples: [{labels: '{alertname="RtioLinkDown"}', value: 1}]
      - expr: count by (alertname) (ALERTS{alertstate="firing"})
        eval_time: 55m
        exp_samples: [{labels: '{alertname="RtioServiceDown"}', value: 1}]
  - interval: 1m
    input_series:
      # A site that runs, and has every lesser trouble. Another cannot be scraped.
      - {series: 'up{job="rtio",instance="b"}', values: 0x30}
      - {series: 'rtio_up{instance="a"}', values: 1x30}
      - {series: 'rtio_link_up{instance="a",link="north"}', values: 1x30}
      - {series: 'rtio_device_online{instance="a",link="north",device="pm1"}', values: 0x30}
      - {series: 'rtio_zone_current{instance="a",zone="gate"}', values: 0x30}
      - {series: 'rtio_link_frame_errors_total{instance="a",link="north"}', values: 0+5x30}
      - {series: 'rtio_missed_windows_total{instance="a",link="north"}', values: 0+5x30}
      - {series: 'rtio_timer_lateness_seconds_bucket{instance="a",le="0.008"}', values: 0+90x30}
      - {series: 'rtio_timer_lateness_seconds_bucket{instance="a",le="0.016"}', values: 0+100x30}
      - {series: 'rtio_timer_lateness_seconds_bucket{instance="a",le="+Inf"}', values: 0+100x30}
      - {series: 'rtio_realtime_fifo{instance="a"}', values: 0x30}
      - {series: 'rtio_realtime_memory_locked{instance="a"}', values: 1x30}
    promql_expr_test:
      - expr: count(count by (alertname) (ALERTS{alertstate="firing"}))
        eval_time: 25m
        exp_samples: [{labels: '{}', value: 7}]
