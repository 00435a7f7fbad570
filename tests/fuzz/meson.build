# Each target compiles the sources that it explores, so that they carry the coverage counters.
fuzz_args = ['-fsanitize=fuzzer,address,undefined', '-fno-sanitize-recover=all']

executable('config_fuzz', 'config_fuzz.cpp', config_sources,
  cpp_args: fuzz_args,
  link_args: fuzz_args,
  dependencies: [public_dep, seal_dep, crypto_dep, fmt_dep],
  override_options: ['unity_size=32'],
)
