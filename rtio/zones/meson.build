site_sources += files('config.cpp', 'zones.cpp')
