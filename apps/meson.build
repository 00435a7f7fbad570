subdir('cli')
subdir('rondo')
