# Built against Debian's libraries, and run by test_corosync_libraries.py and test_lib*.py in
# tests/cluster.
foreach name : ['cmap', 'cfg', 'quorum', 'votequorum']
  executable(name + '_probe', name + '_probe.cpp',
    dependencies: [dependency('lib' + name), dependency('libcpg')],
    override_options: ['optimization=0'],
  )
endforeach
