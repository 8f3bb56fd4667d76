check = dependency('check')

test_support = declare_dependency(
  dependencies: [check, base],
  link_with: static_library('test_support', 'support/main.c', 'support/test.c',
    'support/disk.c', 'support/gateway.c', 'support/netns.c', 'support/uml.c',
    'support/traffic.c', 'support/tshark.c',
    c_args: ['-DSOURCE_ROOT="@0@"'.format(meson.project_source_root()),
             '-DBUILD_ROOT="@0@"'.format(meson.project_build_root())],
    dependencies: [check, base]))

# The cores and the simulator in one thread: see support/world.h.
world = declare_dependency(
  dependencies: [gwmgr_core, sessmgr_core, sim_core],
  link_with: static_library('world', 'support/memory_store.c', 'support/world.c',
    'support/world_net.c', 'support/world_processes.c',
    dependencies: [check, gwmgr_core, sessmgr_core, sim_core]))

# Each folder adds [name, sources, dependencies] for its test programs.
suites = []
subdir('base')
subdir('sctp')
subdir('conf')
subdir('aper')
subdir('sim')
subdir('x2')
subdir('iu')
subdir('s1proto')
subdir('ipc')
subdir('store')
subdir('core')
subdir('supervisor')
subdir('cluster')
subdir('e2e')
subdir('s1')
subdir('cli')
subdir('fuzz')
subdir('hardening')
subdir('install')
subdir('bench')

foreach suite : suites
  test(suite[0],
    executable('test-' + suite[0], suite[1], dependencies: [test_support, suite[2]]),
    timeout: 600)
endforeach
