subdir('rtioctl')
subdir('python')
subdir('examples')
