# Where Debian's Python looks under /usr and /usr/local. Any other prefix goes on PYTHONPATH.
python_dir = get_option('python_dir')
if python_dir == ''
  python_dir = 'lib/python3/dist-packages'
  python = find_program('/usr/bin/python3', required: false)
  if get_option('prefix') == '/usr/local' and python.found()
    release = run_command(python, '-c', 'import sysconfig; print(sysconfig.get_python_version())', check: true)
    python_dir = 'lib/python@0@/dist-packages'.format(release.stdout().strip())
  endif
endif

install_data('rtio/__init__.py', 'rtio/_library.py', 'rtio/_values.py', 'rtio/py.typed',
  install_dir: python_dir / 'rtio',
)
