install_data('watch.c', 'watch.cpp', 'watch.py', 'watch_async.py',
  install_dir: get_option('datadir') / 'doc/rtio/examples',
)

# The tests build the installed copies. This only tells the linter how to read the file.
executable('watch', 'watch.cpp', dependencies: client, build_by_default: false)
