executable('sctp-peer', 'peer.c', dependencies: sctp)

sctp_rig = declare_dependency(
  dependencies: sctp,
  link_with: static_library('sctp_rig', 'rig.c', dependencies: [sctp, check]))

suites += [
  ['sctp-failure', files('failure_test.c'), sctp_rig],
  ['sctp-packet', files('packet_test.c'), sctp],
  ['sctp-stacks', files('stacks_test.c', 'behaviour.c'), sctp_rig],
  ['sctp-wire', files('wire_test.c'), sctp_rig],
]
