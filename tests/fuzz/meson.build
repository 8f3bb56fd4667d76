fuzz_libraries = [control, fake_legs, iu_core, sim_replay, sim_x2_iu, world, x2_core]
fuzz_targets = declare_dependency(
  dependencies: fuzz_libraries,
  link_with: static_library('fuzz_targets', sim_recording,
    'codecs.c', 'cores.c', 'files.c', 'fuzz.c', 's1ap.c', 'scene.c', 'services.c', 'stored.c',
    'targets.c',
    dependencies: [check, fuzz_libraries]))

suites += [['fuzz', files('seeded_test.c'), [fuzz_targets]]]

# Only clang can link it: see `./run fuzz`.
executable('fuzzer', 'driver.c',
  dependencies: [fuzz_targets, test_support],
  link_args: '-fsanitize=fuzzer',
  build_by_default: false)
