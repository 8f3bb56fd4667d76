#include "tests/store/forge.h"

#include "store/layout.h"
#include "tests/support/test.h"

#include <endian.h>

void store_forge_format(const char *state_dir, uint32_t format)
{
    struct layout layout;
    MDB_txn *txn = NULL;
    uint32_t value = htobe32(format);
    ck_assert_int_eq(layout_open(&layout, state_dir, 0, 0), 0);
    ck_assert_int_eq(mdb_txn_begin(layout.env, NULL, 0, &txn), 0);
    ck_assert_int_eq(layout_attach(&layout, txn), 0);
    ck_assert_int_eq(
        mdb_put(txn, layout.main, &(MDB_val){6, "format"}, &(MDB_val){sizeof value, &value}, 0), 0);
    ck_assert_int_eq(mdb_txn_commit(txn), 0);
    layout_close(&layout);
}
