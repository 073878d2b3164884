common_lib = static_library('rtio-common',
  'files.cpp', 'listen.cpp', 'program.cpp', 'stop.cpp', 'words.cpp',
  dependencies: [base, client],
)
common = declare_dependency(link_with: common_lib, dependencies: [base, client, cli11, threads])
