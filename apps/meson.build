subdir('cli')
subdir('corosync/cpg')
subdir('rondo')
subdir('rondod')
if get_option('tests')
  subdir('examples')
endif
