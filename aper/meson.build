asn1c = dependency('libasn1c', include_type: 'system')

aper = declare_dependency(
  dependencies: base,
  link_with: static_library('aper',
    'builder.c', 'container.c', 'enb_id.c', 'length.c', 'reader.c', 'runtime.c', 'writer.c',
    dependencies: [base, asn1c]))
