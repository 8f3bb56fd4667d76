# The gateway that ./run shows. The script puts a free port in place of each @name@, and keeps the
# store and the sockets beside its copy of this file.
workers: 2
sctp:
  stack: udp # needs neither root nor SCTP in the kernel
access: {address: 127.0.0.1, udp_port: @access@}
timers:
  reconnect_max: 200ms
logical_enbs:
  - name: city
    plmn: 001-01
    enb_id: 0x101
    tacs: [1-4]
    mmes:
      - {name: mme-a, address: 127.0.0.11, udp_port: @mme_a@}
      - {name: mme-b, address: 127.0.0.12, udp_port: @mme_b@}
