gwmgr_core = declare_dependency(
  dependencies: [conf, ipc_messages, s1proto],
  link_with: static_library('gwmgr_core',
    'admission.c', 'area.c', 'cell_setup.c', 'cells.c', 'counters.c', 'dispatch.c', 'gummeis.c',
    'gwmgr.c', 'held.c', 'inquiries.c', 'journal.c', 'kept.c', 'links.c', 'mmes.c', 'ochl.c',
    'outputs.c', 'overload.c', 'procedures.c', 'questions.c', 'recovery.c', 'report.c', 'resets.c',
    'saved.c', 'selection.c', 'topology.c', 'ue_routes.c', 'warnings.c',
    dependencies: [conf, ipc_messages, s1proto]))
