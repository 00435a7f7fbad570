config_dep = declare_dependency(dependencies: [public_dep, seal_dep])
