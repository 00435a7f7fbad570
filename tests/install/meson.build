# A project of its own, which scripts/check-install builds against an installed Rondo.
project('consumer', 'cpp', default_options: ['cpp_std=c++20', 'warning_level=3', 'werror=true'])

executable('answer', 'answer.cpp', dependencies: dependency('rondo-engine'))
executable('ask', 'ask.cpp', dependencies: dependency('rondo'))
executable('count', 'count.cpp', dependencies: dependency('rondo-replica'))
