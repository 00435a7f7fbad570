install_man('man/rondo.1', 'man/rondo.conf.5', 'man/rondod.8')
install_subdir('.',
  install_dir: get_option('datadir') / 'doc/rondo',
  strip_directory: true,
  exclude_directories: 'man',
  exclude_files: 'meson.build',
)
