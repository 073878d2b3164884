subdir('lib')
subdir('rtioctl')
