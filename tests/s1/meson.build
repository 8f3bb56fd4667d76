s1_script = declare_dependency(
  dependencies: [s1proto_fixture, world],
  link_with: static_library('s1_script', 'script.c',
    dependencies: [test_support, s1proto_fixture, world]))

foreach name : ['area', 'errors', 'mobility', 'relay', 'reset', 'setup', 'tshark']
  suites += [['s1-' + name, files(name + '_test.c'), [s1_script]]]
endforeach
suites += [['s1-processes', files('processes_test.c'), [conf, sim_net]]]
