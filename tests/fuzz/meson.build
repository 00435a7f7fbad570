fuzz_targets = {
  'config_fuzz': [config_dep, fmt_dep],
  'node_fuzz': sim_dep,
  'packet_fuzz': [groups_dep, node_dep],
}
foreach name, deps : fuzz_targets
  if get_option('fuzzers')
    fuzzer = executable(name, name + '.cpp', dependencies: deps, link_args: '-fsanitize=fuzzer')
    runs = name == 'node_fuzz' ? '3000' : '30000'
    seeds = name == 'config_fuzz' ? ['-seed_inputs=' + ','.join(config_samples)] : []
    test(name, fuzzer,
      args: ['-seed=1', '-runs=' + runs, '-max_len=1024', '-len_control=20', seeds],
      suite: 'fuzz', timeout: 600)
  else
    # So that the linter knows how to read it.
    static_library(name, name + '.cpp', dependencies: deps, build_by_default: false)
  endif
endforeach
