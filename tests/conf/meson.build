suites += [
  ['conf',
   files('documents_test.c', 'fixture.c', 'mistakes_test.c', 'reconcile_test.c', 'syntax_test.c',
         'values_test.c'),
   [conf]],
]
