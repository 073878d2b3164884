dissectors = []
foreach kind, sources : editions['product']
  dissectors += sources.get('dissector', [])
endforeach

dissector = []
if meson.can_run_host_binaries()
  dissector = custom_target('rtio.lua',
    input: ['capture.lua', dissectors],
    output: 'rtio.lua',
    command: [
      executable('make-dissector', 'main.cpp', dependencies: [product['decoder'], product['service']]),
      '@OUTPUT@',
      '@INPUT@',
    ],
    install: true,
    install_dir: get_option('libdir') / 'wireshark/plugins',
  )
endif
