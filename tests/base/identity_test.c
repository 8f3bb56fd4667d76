#include "base/identity.h"
#include "base/memory.h"
#include "tests/support/test.h"

START_TEST(a_plmn_takes_the_digit_order_of_s1ap)
{
    static const struct {
        const char *typed;
        uint32_t octets;
        const char *shown;
    } rows[] = {
        {"001-01", 0x00f110, "001-01"},
        {"00101", 0x00f110, "001-01"},
        {"315-010", 0x130501, "315-010"},
        {"999-70", 0x99f907, "999-70"},
    };
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        uint32_t plmn = 0;
        ck_assert(plmn_parse(rows[i].typed, &plmn));
        ck_assert_uint_eq(plmn, rows[i].octets);
        const struct label shown = plmn_text(plmn);
        ck_assert_str_eq(shown.text, rows[i].shown);
    }
}
END_TEST

START_TEST(a_plmn_needs_five_or_six_digits)
{
    static const char *const wrong[] = {"", "001", "1-01", "001-1", "001-0001", "001-0a", "00101 "};
    uint32_t plmn = 0;
    for (size_t i = 0; i < COUNT_OF(wrong); i++)
        ck_assert_msg(!plmn_parse(wrong[i], &plmn), "%s", wrong[i]);
}
END_TEST

START_TEST(an_enb_id_must_fit_its_kind)
{
    struct enb_id id;
    ck_assert(!enb_id_parse("001-01/macro/0x100000", &id));
    ck_assert(!enb_id_parse("001-01/pico/1", &id));
    ck_assert(!enb_id_parse("001-01/home", &id));
    ck_assert(enb_id_parse("00101/HOME/257", &id));
    ck_assert_uint_eq(enb_id_key(id), 0x00f11010000101);
    const struct label shown = enb_id_text(enb_id_from_key(enb_id_key(id)));
    ck_assert_str_eq(shown.text, "001-01/home/0x101");
}
END_TEST

Suite *test_suite(void)
{
    Suite *suite = suite_create("identity");
    TCase *all = test_case(suite, "all");
    tcase_add_test(all, a_plmn_takes_the_digit_order_of_s1ap);
    tcase_add_test(all, a_plmn_needs_five_or_six_digits);
    tcase_add_test(all, an_enb_id_must_fit_its_kind);
    return suite;
}
