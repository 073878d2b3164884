decode_main = static_library('decode-main', 'main.cpp', 'recording.cpp', 'replay.cpp', 'transcript.cpp',
  link_with: sim_lib,
  dependencies: [base, client_internals, cli11, pcap],
)
rtio_decode = executable('rtio-decode',
  link_with: decode_main,
  dependencies: [sim, product['decoder']],
  install: true,
)
