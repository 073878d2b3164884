subdir('sim')
subdir('decode')
