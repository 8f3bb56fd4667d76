#include "tests/support/test.h"

#include <stdio.h>
#include <stdlib.h>

TCase *test_case(Suite *suite, const char *name)
{
    TCase *added = tcase_create(name);
    tcase_set_timeout(added, 180);
    suite_add_tcase(suite, added);
    return added;
}

int main(void)
{
    SRunner *runner = srunner_create(test_suite());
    fflush(stdout);
    srunner_run_all(runner, CK_ENV);
    const int failed = srunner_ntests_failed(runner);
    printf("RESULT passed=%d failed=%d skipped=%d\n", srunner_ntests_run(runner) - failed, failed,
           test_skipped_count());
    srunner_free(runner);
    return failed == 0 ? EXIT_SUCCESS : EXIT_FAILURE;
}
