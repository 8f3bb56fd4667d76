cli_rig = declare_dependency(
  dependencies: [conf, control, sim_net],
  link_with: static_library('cli_rig', 'rig.c', dependencies: [test_support, sim_net]))

suites += [
  ['cli-table', files('table_test.c'), [cli_rig]],
  ['cli-transcripts', files('transcript_test.c'), [cli_rig]],
  ['cli-terminal', files('terminal_test.c'), [cli_rig]],
  ['cli-streams', files('stream_test.c'), [cli_rig, cli]],
  ['cli-reload', files('reload_test.c'), [cli_rig]],
  ['cli-monitoring', files('monitoring_test.c'), [cli_rig, gwmgr, gwmgr_core]],
]
