# henbgw's configuration. Only `access` and `logical_enbs` are required; every key is described in
# henbgw.yaml(5). The addresses here are from the ranges kept for documentation: put in your own.
#
# Check it:  henbgw -c FILE --check
# Apply it:  henbgw-cli -c FILE reload

state_dir: /var/lib/henbgw # the checkpoint store
run_dir: /run/henbgw       # sockets and lock
workers: 2

sctp:
  stack: auto # the kernel's SCTP where there is one, else SCTP over a raw socket

# Where cells connect. They see one MME at this address. Give a list for multi-homing.
access:
  address: 192.0.2.10
  port: 36412

# What the MMEs see: one ordinary eNB for each entry. A cell's TAC and PLMN pick its entry.
logical_enbs:
  - name: city
    plmn: 001-01 # one, or a list of up to 6
    enb_id: 0x101 # a macro eNB ID that is unused in your network
    tacs: [1, 2, 100-109] # the MMEs must serve these too
    mmes:
      - name: mme-a
        address: 198.51.100.1
      - name: mme-b
        address: 198.51.100.2
        port: 36412
#        new_ues_per_second: 200 # for an MME that cannot take a burst of attaches

# Cells stand in people's homes: say which may connect, and how much each may ask.
admission:
#  sources: [10.64.0.0/12] # such as the security gateway's inner addresses
#  cells: [001-01/home/0x100-0xfffff]
  max_ues_per_cell: 256
  max_messages_per_second: 1000

overload:
  default_percent: 100 # of the cells to throttle, when the MME names no percentage
  enforce: false       # true also holds back cells that ignore OVERLOAD START

recovery:
  overload_stop_after: 60s # how long cells stay throttled after a worker's death

log:
  level: info
  format: text

# Prometheus: /metrics and /healthz. Remove the section to open no port.
metrics:
  address: 127.0.0.1
  port: 9464

# The sections below are off. To turn one on, remove the "#" from the start of its lines.

# A standby node. `henbgw-cli cluster keygen` makes the keys.
#cluster:
#  name: node-a
#  listen: {address: 203.0.113.1, port: 9465}
#  peer: {address: 203.0.113.2, port: 9465}
#  key_file: /etc/henbgw/cluster.key
#  peer_key: "0000000000000000000000000000000000000000" # the other node's public key

# An X2 gateway at `address`, and an EN-DC proxy for each en-gNB.
#x2:
#  address: 192.0.2.10
#  enbs:
#    - {name: macro-1, id: 001-01/macro/0x200, address: 198.51.100.20}
#  en_gnbs:
#    - name: gnb-1
#      listen: {address: 192.0.2.10, port: 36423}
#      peer: {address: 198.51.100.30}
#      instances: [{plmn: 001-01, instance: 3}]

# RANAP overload control between 3G RNCs and their core network.
#iu:
#  - name: cs
#    listen: {address: 192.0.2.10}
#    peer: {address: 198.51.100.40}
