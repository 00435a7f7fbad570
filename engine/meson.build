# What programs see as <rondo/...>.
public_dep = declare_dependency(include_directories: [root_include, include_directories('include')])
install_subdir('include/rondo', install_dir: get_option('includedir'))

# Compiled programs look for this number, so it stays whatever the version becomes.
soversion = '0'

subdir('text')
subdir('file')
subdir('seal')
subdir('placement')
subdir('config')
subdir('node')
subdir('groups')
subdir('ipc')
subdir('client')
subdir('replica')
subdir('hub')
subdir('telemetry')
subdir('services')
subdir('runtime')
