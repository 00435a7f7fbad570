crypto_dep = dependency('libcrypto', version: '>= 3.0', include_type: 'system')

seal_lib = static_library('seal', 'crc32c.cpp', 'envelope.cpp', 'keyring.cpp',
  dependencies: [srp_dep, crypto_dep, fmt_dep],
)
seal_dep = declare_dependency(link_with: seal_lib, dependencies: srp_dep)
