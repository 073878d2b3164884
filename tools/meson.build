subdir('sim')
subdir('decode')
subdir('wireshark')
