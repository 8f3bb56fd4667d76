s1proto_fixture = declare_dependency(
  dependencies: s1proto,
  link_with: static_library('s1proto_fixture', 'fixture.c', dependencies: [test_support, s1proto]))

foreach name : ['area', 'check', 'management', 'ue']
  suites += [['s1proto-' + name, files(name + '_test.c'), [s1proto_fixture]]]
endforeach
suites += [['s1proto-mutation', files('mutation_test.c', '../fuzz/fuzz.c', '../fuzz/s1ap.c'),
  [s1proto_fixture]]]
