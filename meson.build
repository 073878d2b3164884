project('rtio', 'cpp',
  version: '0.1.0',
  meson_version: '>=1.0',
  default_options: ['cpp_std=c++20', 'warning_level=2', 'optimization=2', 'debug=false'],
)

add_project_arguments(
  # Designated initialisers leave members to their defaults on purpose.
  '-Wno-missing-field-initializers',
  '-Wshadow',
  '-DRTIO_VERSION="@0@"'.format(meson.project_version()),
  language: 'cpp',
)

root = include_directories('.')
threads = dependency('threads')
json = dependency('nlohmann_json', include_type: 'system')

subdir('shm')
subdir('clients/lib')
# Another project wants the client library alone, and not what the programs depend on.
if meson.is_subproject()
  subdir_done()
endif

fmt = dependency('fmt')
cli11 = dependency('CLI11', include_type: 'system')
pcap = dependency('libpcap')
subdir('base')
subdir('rtio/protocols')
# Each edition is a list of protocols that programs can be linked with.
editions = {'product': protocols}
if get_option('tests')
  subdir('tests/protocols')
  editions += {'test': protocols}
endif
subdir('rtio')
subdir('clients')
subdir('tools')
subdir('bench/qualify')
subdir('rt-config')
subdir('docs/man')

programs = [
  rtiod, rtioctl, rtio_sim, rtio_decode, rtio_journal, rtio_modbus, rtio_mqtt, rtio_metrics,
  rtio_web, rtio_bench, dissector, man_targets,
]
alias_target('all-programs', programs)
if get_option('tests') or get_option('bench')
  subdir('tests/support')
endif
if get_option('tests')
  subdir('tests')
endif
if get_option('bench')
  subdir('bench')
endif
