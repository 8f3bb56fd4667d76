sctp_libraries = [base, libuv, dependency('usrsctp'), dependency('libsctp')]

sctp = declare_dependency(
  dependencies: sctp_libraries,
  link_with: static_library('assoc',
    'assoc.c', 'carrier.c', 'host.c', 'kernel.c', 'kernel_socket.c', 'link.c', 'packet.c',
    'queue.c', 'stack.c', 'ticket.c', 'user.c', 'wire.c',
    dependencies: sctp_libraries))
