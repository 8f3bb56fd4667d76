sim_core = declare_dependency(
  dependencies: [base, s1proto],
  link_with: static_library('sim_core',
    'cell.c', 'cell_mobility.c', 'cell_ue.c', 'contexts.c', 'dispatch.c', 'load.c', 'messages.c',
    'mme.c', 'mme_mobility.c', 'mme_ue.c', 'nas.c', 'overload.c', 'paging.c', 'populate.c',
    'quirks.c', 'report.c', 'reset.c', 'sim.c', 'views.c', 'warnings.c',
    dependencies: [base, s1proto]))

sim_net = declare_dependency(
  dependencies: [sim_core, sctp],
  link_with: static_library('sim_net', 'net.c', dependencies: [sim_core, sctp]))

sim_x2_iu = declare_dependency(
  dependencies: [iuproto, sim_net, x2proto],
  link_with: static_library('sim_x2_iu',
    'iu_messages.c', 'x2_iu_peers.c', 'x2_messages.c',
    dependencies: [iuproto, sim_net, x2proto]))

replay_libraries = [sim_net, dependency('libpcap')]
sim_replay = declare_dependency(
  dependencies: replay_libraries,
  link_with: static_library('sim_replay',
    'capture.c', 'flow.c', 'reassembly.c', 'replay.c', 'replay_compare.c', 'replay_peers.c',
    'replay_plan.c',
    dependencies: replay_libraries))

programs += [['henbgw-sim',
  files('load_command.c', 'main.c', 'options.c', 'replay_command.c', 'scenario.c', 'summary.c',
    'iu_command.c', 'x2_command.c', 'x2_endc_command.c', 'x2_iu_play.c'),
  [conf, sim_replay, sim_x2_iu]]]
