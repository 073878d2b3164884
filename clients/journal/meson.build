rtio_journal = executable('rtio-journal', 'database.cpp', 'main.cpp', 'query.cpp', 'recorder.cpp', 'store.cpp',
  dependencies: [common, json, dependency('sqlite3')],
  install: true,
  install_rpath: client_rpath,
)
