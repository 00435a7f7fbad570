# What programs see as <rondo/...>.
public_dep = declare_dependency(include_directories: [root_include, include_directories('include')])

subdir('seal')
subdir('config')
subdir('node')
subdir('groups')
subdir('queues')
subdir('placement')
subdir('runtime')
