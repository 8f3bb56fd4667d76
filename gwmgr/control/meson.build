gwmgr_sources += files(
  'act.c', 'alarm_sources.c', 'alarms.c', 'client.c', 'complete.c', 'errors.c', 'http.c',
  'listing.c', 'lookup.c', 'metrics.c', 'metrics_sources.c', 'refusals.c', 'server.c',
  'show_cells.c', 'show_gateway.c', 'show_mmes.c', 'show_ues.c', 'tables.c', 'trace.c', 'view.c')
gwmgr_deps += [control, s1proto, dependency('libmicrohttpd')]
