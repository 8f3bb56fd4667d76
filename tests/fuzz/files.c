/* What people hand us: configurations, command lines and captures. */
#include "conf/conf.h"
#include "control/parse.h"
#include "control/words.h"
#include "tests/fuzz/fuzz.h"
#include "tests/sim/recording.h"
#include "tests/support/world.h"

#include <string.h>

#define CONF_PATH "/etc/henbgw.yaml"
#define MAX_SEED_PDU 2000
#define PDUS_PER_CAPTURE 6

/* What is accepted reaches the other processes as `resolved`, and must mean the same there. */
void fuzz_conf(struct bytes input)
{
    static struct conf *running;
    struct error error = {""};
    struct conf *conf = conf_parse_offline(input, CONF_PATH, &error);
    REQUIRE(conf != NULL || error.text[0] != '\0');
    if (conf == NULL)
        return;
    struct conf *again = conf_parse_offline(text_bytes(conf->resolved), CONF_PATH, &error);
    if (again == NULL)
        ck_abort_msg("%s in %s", error.text, conf->resolved);
    REQUIRE(strcmp(again->resolved, conf->resolved) == 0);
    REQUIRE(conf_digest(again) == conf_digest(conf));

    if (running == NULL)
        running = conf_parse_offline(text_bytes(WORLD_CONF), CONF_PATH, &error);
    conf_changes changes = {0};
    conf_reconcile(running, conf, &changes);
    conf_changes_free(&changes);
    conf_free(again);
    conf_free(conf);
}

void seed_conf(fuzz_seeds *seeds)
{
    seeds_add_file(seeds, "conf/henbgw.example.yaml");
    struct buffer all_on = {0};
    for (const char *at = buffer_text(&seeds->items[0]); *at != '\0'; at += strcspn(at, "\n") + 1) {
        at += at[0] == '#' && (strncmp(at, "#  ", 3) == 0 || at[1] > ' ');
        if (at[0] != '#')
            buffer_printf(&all_on, "%.*s\n", (int)strcspn(at, "\n"), at);
    }
    struct error error;
    struct conf *conf = conf_parse_offline(buffer_bytes(&all_on), CONF_PATH, &error);
    ck_assert_msg(conf != NULL, "%s", error.text);
    VEC_PUSH(*seeds, all_on);
    seeds_add(seeds, text_bytes(conf->resolved));
    seeds_add(seeds, text_bytes(WORLD_CONF "timers: &t {reset: 1m30s}\n"));
    seeds_add(seeds, text_bytes(WORLD_CONF "limits: {<<: {pdu_size: 1.5MiB}}\n"));
    conf_free(conf);
}

static void suggest(const struct words *words)
{
    struct error error;
    suggestions found = {0};
    const size_t whole = words->count - (words->ends_in_word && words->count > 0);
    command_suggest(words->items, whole, whole < words->count ? words->items[whole] : "", &found,
                    &error);
    VEC_FREE(found);
}

/* The CLI sends the gateway the spelled-out line, which must be the same command there. */
static void require_same_when_spelled_out(const struct command *command)
{
    static struct words words;
    struct command again;
    struct error error;
    if (!words_split(&words, command->line, &error))
        return; /* it has grown past the limit */
    if (!command_parse(words.items, words.count, &again, &error))
        ck_abort_msg("%s: %s", command->line, error.text);
    REQUIRE(again.id == command->id && again.value_count == command->value_count);
    for (size_t i = 0; i < command->value_count; i++)
        REQUIRE(strcmp(again.values[i].text, command->values[i].text) == 0);
    command_free(&again);
}

void fuzz_command(struct bytes input)
{
    static struct words words;
    struct buffer line = {0};
    struct command command;
    struct error error;
    struct enb_id id;
    buffer_append(&line, input.data, input.size);
    if (words_split(&words, buffer_text(&line), &error)) {
        suggest(&words);
        for (size_t i = 0; i < words.count; i++)
            enb_id_parse(words.items[i], &id);
        if (command_parse(words.items, words.count, &command, &error)) {
            require_same_when_spelled_out(&command);
            command_free(&command);
        }
    }
    buffer_free(&line);
}

void seed_command(fuzz_seeds *seeds)
{
    fuzz_seeds transcripts = {0};
    seeds_add_file(&transcripts, "tests/cli/transcripts/act.txt");
    seeds_add_file(&transcripts, "tests/cli/transcripts/show.txt");
    seeds_add_file(&transcripts, "tests/cli/transcripts/trace.txt");
    seeds_add_file(&transcripts, "tests/cli/transcripts/x2-iu.txt");
    VEC_EACH (transcript, transcripts)
        for (const char *at = buffer_text(transcript); (at = strstr(at, "\n> ")) != NULL; at++)
            seeds_add(seeds, (struct bytes){(const uint8_t *)at + 3, strcspn(at + 3, "\n")});
    seeds_free(&transcripts);
}

void fuzz_capture(struct bytes input)
{
    struct flow flow = {0};
    struct error error;
    if (flow_parse(input, &flow, &error))
        VEC_EACH (pdu, flow.pdus)
            REQUIRE(pdu->association < flow.associations.count);
    flow_free(&flow);
}

void seed_capture(fuzz_seeds *seeds)
{
    static const struct capture_form forms[] = {
        {.link_type = 0, .bundles = true},
        {.link_type = 1, .vlan = true, .udp = true, .fragments_ip = true},
        {.link_type = 101, .ipv6 = true, .fragments_ip = true},
        {.link_type = 113, .pcapng = true, .retransmits = true},
        {.link_type = 276, .pcapng = true, .ipv6 = true, .snap_length = 128},
    };
    struct flow flow = {0};
    recording_make(&flow);
    struct flow few = flow;
    few.pdus.count = PDUS_PER_CAPTURE;
    /* One is long enough to be fragmented. */
    struct buffer *last = &few.pdus.items[PDUS_PER_CAPTURE - 1].octets;
    buffer_append(last, (const uint8_t[MAX_SEED_PDU]){0}, MAX_SEED_PDU);
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        struct buffer file = {0};
        recording_write(&few, &forms[i], &file);
        VEC_PUSH(*seeds, file);
    }
    flow_free(&flow);
    seeds_add(seeds, text_bytes("# a table\nenb\tmme\t0\tReset\t000e0003000000\r\n"));
}
