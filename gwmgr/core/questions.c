/* What an MME says without our id goes to every worker, and their answers are merged here. */
#include "gwmgr/core/links.h"
#include "gwmgr/core/routes.h"
#include "gwmgr/core/workers.h"

#include "s1proto/ue.h"

#define MAX_QUESTIONS 500000

/* Only a worker that lost its journal, or an event that was set aside, leaves one unanswered. */
#define QUESTION_MS 60000
#define SWEEP_MS 1000

void question_ask(struct gwmgr *core, struct link *link, enum event_kind kind)
{
    if (core->questions.count >= MAX_QUESTIONS) {
        report(core, link, DROP_TABLE_FULL, "too many of its messages wait for every worker");
        return;
    }
    struct question question = {.number = core->next_number++,
                                .link = link->id,
                                .deadline_ms = core->now_ms + QUESTION_MS,
                                .unanswered = core->conf->workers};
    buffer_append(&question.pdu, core->octets.data, core->octets.size);
    hashmap_add(&core->question_index, question.number,
                (uint32_t)VEC_PUSH(core->questions, question));
    for (uint32_t i = 0; i < core->conf->workers; i++)
        journal_post_pdu(core, link, i, (struct record){kind, link->id, 0, question.number, {0}});
}

static void acknowledge_reset(struct gwmgr *core, struct link *link)
{
    struct s1ap_reset reset;
    if (!s1ap_read_reset(&core->pdu, &reset))
        return;
    s1ap_build_reset_acknowledge(&reset, &core->notice.diagnostics, pdu_begin(core));
    pdu_send(core, link);
}

/* Clause 10.6. */
static void report_unknown_ue(struct gwmgr *core, struct link *link)
{
    const struct aper_header header = core->pdu.header;
    struct s1ap_ue_ids ids;
    if (!s1ap_read_ue_ids(&core->pdu, &ids))
        return;
    if (header.procedure == S1AP_ERROR_INDICATION) {
        report(core, link, DROP_ERROR_INDICATION,
               "sent an Error Indication for a UE that is not known: %s",
               s1ap_cause_text(s1ap_read_cause(&core->pdu)).text);
        return;
    }
    report(core, link, DROP_UNKNOWN_UE, "%s with the unknown MME UE S1AP ID %u",
           s1ap_message_name(header.procedure, header.kind), ids.mme_id);
    s1ap_build_error_indication(ids, S1AP_CAUSE_UNKNOWN_MME_UE_ID, NULL, pdu_begin(core));
    pdu_send_for_ue(core, link, ids.mme_id);
}

static void conclude(struct gwmgr *core, uint32_t slot)
{
    struct question question = core->questions.items[slot];
    hashmap_remove(&core->question_index, question.number, slot);
    VEC_SWAP_OUT(core->questions, slot);
    if (slot < core->questions.count) {
        const uint64_t moved = core->questions.items[slot].number;
        hashmap_remove(&core->question_index, moved, (uint32_t)core->questions.count);
        hashmap_add(&core->question_index, moved, slot);
    }

    struct link *link = link_find(core, question.link);
    if (link != NULL && take_in_hand(core, buffer_bytes(&question.pdu))) {
        if (core->pdu.header.procedure == S1AP_RESET)
            acknowledge_reset(core, link);
        else if (question.best == ANSWER_UNKNOWN)
            report_unknown_ue(core, link);
        else if (question.best == ANSWER_PERHAPS)
            journal_post_pdu(core, link, worker_of_shard(core, shard_of_ue(question.ue)),
                             (struct record){EVENT_FROM_MME, link->id, question.ue, 0, {0}});
    }
    core->octets = (struct bytes){0};
    buffer_free(&question.pdu);
}

void question_answered(struct gwmgr *core, uint64_t number, enum answer answer, uint32_t ue)
{
    const uint32_t slot = hashmap_get(&core->question_index, number);
    if (slot == HASHMAP_NONE)
        return;
    struct question *question = &core->questions.items[slot];
    /* The order in which workers answer must not matter. */
    if (answer > question->best || (answer == question->best && ue < question->ue)) {
        question->best = answer;
        question->ue = ue;
    }
    if (--question->unanswered == 0)
        conclude(core, slot);
}

void questions_tick(struct gwmgr *core)
{
    if (core->now_ms < core->questions_swept_ms + SWEEP_MS)
        return;
    core->questions_swept_ms = core->now_ms;
    for (size_t i = core->questions.count; i-- > 0;)
        if (core->questions.items[i].deadline_ms <= core->now_ms)
            conclude(core, (uint32_t)i);
}

void questions_free(struct gwmgr *core)
{
    VEC_EACH (question, core->questions)
        buffer_free(&question->pdu);
    VEC_FREE(core->questions);
    hashmap_free(&core->question_index);
}
