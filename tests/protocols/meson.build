subdir('beam')
