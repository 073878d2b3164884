common_lib = static_library('rtio-common', 'program.cpp', 'stop.cpp', dependencies: [client, config])
common = declare_dependency(link_with: common_lib, dependencies: [client, config, cli11, threads])
