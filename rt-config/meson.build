# Every path is relative, so that nothing lands outside the prefix. systemd and udev search both
# /usr/lib and /usr/local/lib.
datadir = get_option('datadir')

# Each is systemd/NAME.service.in.
units = ['rtiod', 'rtio-tune']
foreach unit : units
  configure_file(
    input: 'systemd' / unit + '.service.in',
    output: unit + '.service',
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: 'lib/systemd/system',
  )
endforeach

# What sets each client's unit apart. Without AF_UNIX, a client cannot reach the control socket, and
# so cannot command whatever its groups allow.
low_ports = 'CapabilityBoundingSet=CAP_NET_BIND_SERVICE\nAmbientCapabilities=CAP_NET_BIND_SERVICE\n'
client_units = {
  'rtio-journal': [
    'alarm journal', '',
    'StateDirectory=rtio-journal\nStateDirectoryMode=0750\nGroup=rtio\nRestrictAddressFamilies=none',
  ],
  'rtio-modbus': [
    'Modbus TCP server', ' --map /etc/rtio/modbus.toml',
    low_ports + 'SupplementaryGroups=rtio-command\nRestrictAddressFamilies=AF_UNIX AF_INET AF_INET6',
  ],
  'rtio-mqtt': [
    'MQTT publisher', '',
    'StateDirectory=rtio-mqtt\nStateDirectoryMode=0700\nRestrictAddressFamilies=AF_INET AF_INET6',
  ],
  'rtio-web': [
    'console for browsers', '',
    low_ports + 'StateDirectory=rtio-web\nStateDirectoryMode=0700\nSupplementaryGroups=rtio-command\nRestrictAddressFamilies=AF_UNIX AF_INET AF_INET6',
  ],
  'rtio-metrics': ['Prometheus exporter', '', low_ports + 'RestrictAddressFamilies=AF_INET AF_INET6'],
}
foreach name, unit : client_units
  configure_file(
    input: 'systemd/client.service.in',
    output: name + '.service',
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'name': name,
      'what': unit[0],
      'arguments': unit[1],
      'own': unit[2],
    },
    install_dir: 'lib/systemd/system',
  )
endforeach

install_data('systemd/sysusers.conf', rename: 'rtio.conf', install_dir: 'lib/sysusers.d')
install_data('udev/70-rtio.rules', install_dir: 'lib/udev/rules.d')
# PAM reads only /etc, where the package puts it.
install_data('limits.conf', rename: 'rtio.conf', install_dir: datadir / 'rtio/limits.d')
install_data('rtio-tune', install_dir: get_option('bindir'), install_mode: 'rwxr-xr-x')
install_subdir('sites', install_dir: datadir / 'doc/rtio/examples')

tools = ['rtioctl', 'rtio-bench', 'rtio-decode', 'rtio-sim', 'rtio-tune']
foreach program : ['rtiod'] + tools + client_units.keys()
  install_data('completion.bash',
    rename: program,
    install_dir: datadir / 'bash-completion/completions',
  )
endforeach
