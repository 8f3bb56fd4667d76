# Every program is linked here, so that they stand side by side in the build's bin/.
internal_programs = ['henbgw-gwmgr', 'henbgw-sessmgr', 'henbgw-checkpoint']
public_programs = ['henbgw', 'henbgw-cli', 'henbgw-sim']

binaries = {}
foreach program : programs
  name = program[0]
  binaries += {name: executable(name, program[1],
    dependencies: [base, program[2]],
    install: name in internal_programs + public_programs,
    install_dir: name in internal_programs ? libexec_dir : get_option('bindir'))}
endforeach
