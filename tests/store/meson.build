store_forge = files('forge.c')
suites += [['store', files('damage_test.c', 'fixture.c', 'store_test.c') + store_forge, [store]]]
