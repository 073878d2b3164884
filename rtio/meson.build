# What does no I/O, and so runs in the simulator, the decoder and the tests too.
site_lib = static_library('rtio-site',
  'core/alarms/alarms.cpp',
  'core/alarms/doubts.cpp',
  'core/alarms/inherit.cpp',
  'core/alarms/member_spec.cpp',
  'core/alarms/members.cpp',
  'core/alarms/overflow.cpp',
  'core/alarms/recall.cpp',
  'core/alarms/report.cpp',
  'core/alarms/summaries.cpp',
  'core/alarms/table.cpp',
  'core/alarms/witnesses.cpp',
  'core/arguments.cpp',
  'core/crc.cpp',
  'core/directory_builder.cpp',
  'core/hand_over/archive.cpp',
  'core/hand_over/predecessor.cpp',
  'core/host.cpp',
  'core/json.cpp',
  'core/link_config.cpp',
  'core/medium.cpp',
  'core/memory/cells.cpp',
  'core/memory/entry.cpp',
  'core/memory/ledger.cpp',
  'core/memory/memory.cpp',
  'core/points.cpp',
  'core/pool.cpp',
  'core/signals.cpp',
  'core/time.cpp',
  'site/changes.cpp',
  'site/dispatch.cpp',
  'site/dry_run.cpp',
  'site/forecast.cpp',
  'site/link.cpp',
  'site/port_mistakes.cpp',
  'site/reload.cpp',
  'site/site.cpp',
  'site/site_config.cpp',
  'site/summary.cpp',
  'zones/actions.cpp',
  'zones/bypasses.cpp',
  'zones/clock.cpp',
  'zones/config.cpp',
  'zones/inherit.cpp',
  'zones/recall.cpp',
  'zones/relays.cpp',
  'zones/schedule.cpp',
  'zones/schema.cpp',
  'zones/source.cpp',
  'zones/warnings.cpp',
  'zones/wiring.cpp',
  'zones/wrong_path.cpp',
  'zones/zone.cpp',
  'zones/zones.cpp',
  dependencies: [base, shm],
)

# A program links only the parts of the protocols that it uses, as in parts['product']['probe'].
part_types = {
  'service': 'ServicePart',
  'probe': 'ProbePart',
  'decoder': 'DecoderPart',
  'simulator': 'SimulatorPart',
}
part_helpers = {
  'probe': files('core/probe/prober.cpp'),
  'decoder': files('core/decode/frame_decoder.cpp'),
  'simulator': files('core/sim/instruction.cpp', 'core/sim/line.cpp'),
}
parts = {}
foreach part, type : part_types
  libraries = {}
  foreach kind, sources : protocols
    if part in sources
      libraries += {kind: static_library(f'@kind@-@part@', sources[part], dependencies: [base, shm])}
    endif
  endforeach
  shared = [site_lib]
  if part in part_helpers
    shared += static_library(f'core-@part@', part_helpers[part], dependencies: [base, shm])
  endif
  foreach edition, kinds : editions
    linked = shared
    list = ''
    foreach kind, _ : kinds
      if kind in libraries
        linked += libraries[kind]
        list += f'EACH(@kind@)'
      endif
    endforeach
    linked += static_library(f'@edition@-@part@-list', 'protocols.cpp',
      cpp_args: [f'-DRTIO_PART=@part@_part', f'-DRTIO_PART_TYPE=@type@', f'-DRTIO_PROTOCOLS=@list@'],
      dependencies: base,
    )
    dependency = declare_dependency(link_with: linked, dependencies: [base, shm])
    parts += {edition: parts.get(edition, {}) + {part: dependency}}
  endforeach
endforeach
product = parts['product']
site = product['service']

# Does no I/O either. The simulator and the fuzzer use it too.
telnet_lib = static_library('rtio-telnet',
  'io/telnet/client.cpp',
  'io/telnet/codec.cpp',
  'io/telnet/standing.cpp',
  dependencies: [base, shm],
)

service_lib = static_library('rtio-service',
  'commission/ports.cpp',
  'commission/probe.cpp',
  'commission/server_wire.cpp',
  'commission/wire.cpp',
  'io/local_time.cpp',
  'io/realtime.cpp',
  'io/tcp.cpp',
  'io/tty.cpp',
  'io/tty_users.cpp',
  'io/uring.cpp',
  'loop/command_server.cpp',
  'loop/dial_port.cpp',
  'loop/hand_over.cpp',
  'loop/listen_port.cpp',
  'loop/loop.cpp',
  'loop/port.cpp',
  'loop/realtime_thread.cpp',
  'reload/address_space_holder.cpp',
  'reload/messages.cpp',
  'reload/preview.cpp',
  'reload/reloader.cpp',
  'reload/run.cpp',
  'reload/trial.cpp',
  'service.cpp',
  'workers/control_listener.cpp',
  'workers/log.cpp',
  'workers/memory_store.cpp',
  'workers/port_opener.cpp',
  'workers/run_dir.cpp',
  'workers/state_file.cpp',
  'workers/worker.cpp',
  link_with: telnet_lib,
  dependencies: [base, shm, dependency('liburing'), dependency('libserialport'), dependency('libsystemd')],
)
service = declare_dependency(link_with: service_lib, dependencies: [site, product['probe']])

# Lazy binding would run the dynamic linker on the real-time thread.
rtiod_main = declare_dependency(
  link_with: static_library('rtiod-main', 'main.cpp', link_with: service_lib, dependencies: [base, shm, cli11]),
  link_args: '-Wl,-z,now',
)
rtiod = executable('rtiod', dependencies: [rtiod_main, site, product['probe']], install: true)
