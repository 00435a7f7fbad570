subdir('cli')
subdir('client')
subdir('rondo')
subdir('rondod')
if get_option('tests')
  subdir('examples')
endif
