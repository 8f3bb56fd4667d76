#include "gwmgr/core/counters.h"

static const struct counter_name drops[DROP_COUNT] = {
    [DROP_UNDECODABLE] = {"undecodable", "PDUs that are truncated or not aligned PER"},
    [DROP_OVERSIZED] = {"oversized", "PDUs longer than limits.pdu_size"},
    [DROP_WRONG_PPID] = {"wrong_ppid", "Messages of another protocol than S1AP"},
    [DROP_BAD_IES] = {"bad_ies", "PDUs with an IE that is missing, repeated or not understood"},
    [DROP_OUT_OF_STATE] = {"out_of_state", "PDUs from the wrong side, or at the wrong time"},
    [DROP_UNSUPPORTED] = {"unsupported", "PDUs of procedures that the gateway refuses"},
    [DROP_UNKNOWN_UE] = {"unknown_ue", "PDUs whose ids are not those of a UE of that peer"},
    [DROP_DUPLICATE_UE] = {"duplicate_ue", "New UEs with an eNB UE S1AP ID that is in use"},
    [DROP_PEER_AWAY] = {"peer_away", "PDUs of retained UEs whose other peer is not back yet"},
    [DROP_NO_MME] = {"no_mme", "New UEs and requests for which no MME is available"},
    [DROP_UNKNOWN_TARGET] = {"unknown_target", "Messages for a cell that is not connected"},
    [DROP_INVALID_CSG] = {"invalid_csg", "New UEs whose CSG is not the one of their cell"},
    [DROP_SETUP_REFUSED] = {"setup_refused", "S1 Setups and updates of cells that were refused"},
    [DROP_NOT_ADMITTED] = {"not_admitted",
                           "Cells turned away by a block, an allow-list or a limit"},
    [DROP_SETUP_TIMEOUT] = {"setup_timeout", "Associations that did not finish S1 Setup in time"},
    [DROP_CELL_UE_LIMIT] = {"cell_ue_limit", "New UEs beyond admission.max_ues_per_cell"},
    [DROP_UE_LIMIT] = {"ue_limit", "New UEs beyond limits.ues"},
    [DROP_UE_TIMEOUT] = {"ue_timeout", "UEs that did not finish opening or closing in time"},
    [DROP_MME_OVERLOAD] = {"mme_overload", "New UEs that an MME's overload action forbids"},
    [DROP_MME_RATE] = {"mme_rate", "New UEs beyond an MME's new_ues_per_second"},
    [DROP_SHED] = {"shed", "New UEs shed while the gateway itself is overloaded"},
    [DROP_NO_ANSWER] = {"no_answer", "Requests of the gateway that a peer failed or ignored"},
    [DROP_TABLE_FULL] = {"table_full", "Requests beyond the limit on those under way"},
    [DROP_ERROR_INDICATION] = {"error_indication", "Error Indications that end at the gateway"},
    [DROP_SET_ASIDE] = {"set_aside", "Events that made a worker fault again when replayed alone"},
};

static const struct counter_name counters[COUNTER_COUNT] = {
    [COUNTER_CELL_SETUPS] = {"cell_setups", "S1 Setups of cells that succeeded"},
    [COUNTER_CELLS_LOST] = {"cells_lost", "Associations of cells that ended after S1 Setup"},
    [COUNTER_MME_SETUPS] = {"mme_setups", "S1 Setups with MMEs that succeeded"},
    [COUNTER_MMES_LOST] = {"mmes_lost", "Associations with MMEs that ended after S1 Setup"},
    [COUNTER_NEW_UES] = {"new_ues", "New UEs for which an MME was selected"},
    [COUNTER_GUMMEI_UPDATES] = {"gummei_updates", "MME Configuration Updates sent to cells"},
    [COUNTER_OVERLOAD_STARTS] = {"overload_starts", "Overload Starts that changed something"},
    [COUNTER_OVERLOAD_REPEATS] = {"overload_repeats", "Overload Starts that repeated the last"},
    [COUNTER_OVERLOAD_STOPS] = {"overload_stops", "Overloads that ended"},
    [COUNTER_OVERLOAD_GUARD_EXPIRIES] = {"overload_guard_expiries",
                                         "Overloads that a timer ended, for want of a STOP"},
    [COUNTER_OVERLOAD_TIMER_STOPS] = {"overload_timer_stops",
                                      "Overload flags that the global overload-stop timer ended"},
    [COUNTER_RATE_PAUSES] = {"rate_pauses", "Times that a cell was held to its message rate"},
    [COUNTER_BACKLOG_PAUSES] = {"backlog_pauses", "Times that a peer had to wait for a worker"},
    [COUNTER_WORKER_RECOVERIES] = {"worker_recoveries", "Workers restored with all their contexts"},
    [COUNTER_EVENTS_REPLAYED] = {"events_replayed", "Events replayed to restored workers"},
    [COUNTER_JOURNAL_OVERFLOWS] = {"journal_overflows", "Times that a worker lost its protection"},
    [COUNTER_FRESH_STARTS] = {"fresh_starts", "Workers that could not be restored"},
    [COUNTER_CHECKPOINTS] = {"checkpoints", "Checkpoints committed"},
};

struct counter_name drop_name(enum drop reason)
{
    return drops[reason];
}

struct counter_name counter_name(enum counter counter)
{
    return counters[counter];
}

const char *direction_name(enum direction direction)
{
    static const char *const names[DIRECTION_COUNT] = {"from_cell", "to_cell", "from_mme",
                                                       "to_mme"};
    return names[direction];
}
