# Each is NAME.SECTION.scd.
man_pages = ['rtio-bench.1', 'rtio-decode.1', 'rtio-sim.1', 'rtio-tune.8', 'rtioctl.1', 'rtiod.8']
man_pages += ['rtio-journal.1', 'rtio-metrics.1', 'rtio-modbus.1', 'rtio-mqtt.1', 'rtio-web.1']

man_targets = []
scdoc = find_program('scdoc', required: false)
if scdoc.found()
  foreach page : man_pages
    man_targets += custom_target(page,
      input: page + '.scd',
      output: page,
      command: scdoc,
      feed: true,
      capture: true,
      install: true,
      install_dir: get_option('mandir') / 'man' + page.split('.')[1],
    )
  endforeach
endif
