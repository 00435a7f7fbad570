crypto_dep = dependency('libcrypto', version: '>= 3.0', include_type: 'system')
isal_dep = dependency('libisal', include_type: 'system')
# It exists for x86-64 alone.
ipsec_mb_dep = cpp.find_library('IPSec_MB', has_headers: 'intel-ipsec-mb.h', required: false)

seal_lib = static_library('seal',
  'crc32c.cpp', 'envelope.cpp', 'gcm_ipsec_mb.cpp', 'gcm_openssl.cpp', 'keyring.cpp',
  host_machine.cpu_family() == 'x86_64' ? 'crc32c_interleaved.cpp' : [],
  cpp_args: [ipsec_mb_dep.found() ? '-DRONDO_HAS_IPSEC_MB' : [], packet_path_args],
  dependencies: [srp_dep, crypto_dep, fmt_dep, ipsec_mb_dep, isal_dep],
)
seal_dep = declare_dependency(link_with: seal_lib, dependencies: srp_dep)
