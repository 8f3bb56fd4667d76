cluster_deps = [conf, control, ipc_channels, sim_net]
cluster_rig = declare_dependency(
  dependencies: cluster_deps,
  link_with: static_library('cluster_rig', 'node.c', 'site.c',
    dependencies: [test_support, cluster_deps]))

suites += [
  ['cluster-pairing', files('pairing_test.c'), [cluster_rig]],
  ['cluster-roles', files('roles_test.c'), [cluster_rig]],
  ['cluster-stream', files('stream_test.c', '../store/fixture.c'), [checkpoint]],
  ['cluster-takeover', files('takeover_test.c'), [cluster_rig]],
]
