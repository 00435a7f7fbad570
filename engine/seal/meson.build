crypto_dep = dependency('libcrypto', version: '>= 3.0', include_type: 'system')
isal_dep = dependency('libisal', include_type: 'system')
# It exists for x86-64 alone.
ipsec_mb_dep = cpp.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h', required: false)

# Apart, because the replica library has it too and needs no cipher.
crc32c_lib = static_library('crc32c',
  'crc32c.cpp', host_machine.cpu_family() == 'x86_64' ? 'crc32c_interleaved.cpp' : [],
  cpp_args: packet_path_args,
  dependencies: [srp_dep, isal_dep],
)
crc32c_dep = declare_dependency(link_with: crc32c_lib, dependencies: srp_dep)

seal_lib = static_library('seal',
  'envelope.cpp', 'gcm_ipsec_mb.cpp', 'gcm_openssl.cpp', 'keyring.cpp',
  cpp_args: [ipsec_mb_dep.found() ? '-DRONDO_HAS_IPSEC_MB' : [], packet_path_args],
  dependencies: [crc32c_dep, crypto_dep, fmt_dep, ipsec_mb_dep],
)
seal_dep = declare_dependency(link_with: seal_lib, dependencies: crc32c_dep)
