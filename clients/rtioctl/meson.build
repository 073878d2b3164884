rtioctl = executable('rtioctl',
  'main.cpp',
  'print.cpp',
  'table.cpp',
  'verbs.cpp',
  dependencies: [client, cli11, fmt, json],
  install: true,
  install_rpath: client_rpath,
)
