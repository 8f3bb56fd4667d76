/* Finding out that a store is damaged, and putting it out of the way. */
#include "base/memory.h"
#include "store/layout.h"

#include <errno.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#define FREE_LIST 0 /* LMDB's database of free pages */
#define META_PAGES 2
#define MAX_NAMES_A_SECOND 1000

static const int crashes[] = {SIGSEGV, SIGBUS, SIGABRT, SIGFPE, SIGILL};

/* Each value is a count and then that many page numbers. Marks them in `seen`, a bit a page. */
static bool note_free_pages(MDB_val value, size_t last_page, uint8_t *seen)
{
    size_t count = 0;
    if (value.mv_size < sizeof count)
        return false;
    memcpy(&count, value.mv_data, sizeof count);
    if (count >= value.mv_size / sizeof count)
        return false;
    for (size_t i = 1; i <= count; i++) {
        size_t page = 0;
        memcpy(&page, (const uint8_t *)value.mv_data + i * sizeof page, sizeof page);
        if (page < META_PAGES || page > last_page || (seen[page / 8] & 1U << page % 8) != 0)
            return false;
        seen[page / 8] |= (uint8_t)(1U << page % 8);
    }
    return true;
}

/* No reader looks at the free list, but the writer would crash on it for ever. */
static int walk_free_list(const struct layout *layout, MDB_txn *txn)
{
    MDB_envinfo info;
    MDB_stat stat;
    MDB_cursor *cursor = NULL;
    mdb_env_info(layout->env, &info);
    int code = mdb_stat(txn, FREE_LIST, &stat);
    if (code == 0)
        code = mdb_cursor_open(txn, FREE_LIST, &cursor);
    if (code != 0)
        return code;
    uint8_t *seen = memory_new(info.me_last_pgno / 8 + 1, 1);
    MDB_val key;
    MDB_val value;
    size_t count = 0;
    while ((code = mdb_cursor_get(cursor, &key, &value, MDB_NEXT)) == 0 &&
           ++count <= stat.ms_entries && note_free_pages(value, info.me_last_pgno, seen))
        continue;
    free(seen);
    mdb_cursor_close(cursor);
    return code == MDB_NOTFOUND && count == stat.ms_entries ? 0 : MDB_CORRUPTED;
}

/* A lookup in a damaged page may simply find nothing, so count what is found. */
static int walk_marks(const struct layout *layout, MDB_txn *txn)
{
    MDB_stat stat;
    size_t count = 0;
    int code = mdb_stat(txn, layout->marks, &stat);
    for (uint32_t source = 0; source < SOURCE_COUNT && code == 0; source++) {
        Ipc__Mark mark = {.source = source};
        code = layout_get_mark(layout, txn, &mark);
        count += mark.run != 0;
    }
    return code == 0 && count != stat.ms_entries ? LAYOUT_BAD_RECORD : code;
}

/* The process ends next, so this frees nothing. It takes no lock, since nobody else writes. */
static int walk_everything(const char *state_dir)
{
    struct layout layout;
    MDB_txn *txn = NULL;
    /* The smallest map that holds the pages in use, whatever size the header asks for. */
    int code = layout_open(&layout, state_dir, MDB_RDONLY | MDB_NOLOCK, 1);
    if (code == EINVAL || code == ENOMEM)
        return MDB_INVALID;
    if (code == 0)
        code = mdb_txn_begin(layout.env, NULL, MDB_RDONLY, &txn);
    if (code == 0)
        code = layout_attach(&layout, txn);
    if (code == 0)
        code = walk_marks(&layout, txn);
    for (uint32_t owner = 0; owner < LAYOUT_OWNERS && code == 0; owner++)
        code = layout_walk(&layout, txn, owner, true, NULL, NULL);
    return code == 0 ? walk_free_list(&layout, txn) : code;
}

/* A crash here is a finding: it needs no core file and no report. */
static void exit_with_signal(int signal_number)
{
    _exit(signal_number);
}

static _Noreturn void run_inspector(const char *state_dir, int *code)
{
    prctl(PR_SET_PDEATHSIG, SIGKILL);
    close(STDERR_FILENO);
    for (size_t i = 0; i < COUNT_OF(crashes); i++)
        sigaction(crashes[i], &(struct sigaction){.sa_handler = exit_with_signal}, NULL);
    *code = walk_everything(state_dir);
    _exit(EXIT_SUCCESS);
}

static enum store_result judge(int status, int code, struct error *error)
{
    if (WIFSIGNALED(status))
        return layout_explain(EINTR, "check", error);
    if (WEXITSTATUS(status) == EXIT_SUCCESS)
        return layout_explain(code == LAYOUT_ABSENT ? 0 : code, "read", error);
    error_set(error, "cannot read the store: it is cut short or its pages are damaged");
    return STORE_DAMAGED;
}

enum store_result store_inspect(const char *state_dir, struct error *error)
{
    int *code = mmap(NULL, sizeof *code, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (code == MAP_FAILED)
        return layout_explain(errno, "check", error);
    const pid_t inspector = fork();
    if (inspector == 0)
        run_inspector(state_dir, code);
    int status = 0;
    const enum store_result result = inspector > 0 && waitpid(inspector, &status, 0) == inspector
                                         ? judge(status, *code, error)
                                         : layout_explain(errno, "check", error);
    munmap(code, sizeof *code);
    return result;
}

bool store_move_aside(const char *state_dir, struct buffer *name, struct error *error)
{
    const time_t now = time(NULL);
    struct tm utc;
    char stamp[24];
    strftime(stamp, sizeof stamp, "%Y%m%dT%H%M%SZ", gmtime_r(&now, &utc));
    for (unsigned attempt = 1; attempt <= MAX_NAMES_A_SECOND; attempt++) {
        char candidate[64];
        snprintf(candidate, sizeof candidate, LAYOUT_FOLDER ".damaged-%s-%u", stamp, attempt);
        const struct layout_path target = layout_path(state_dir, candidate);
        if (access(target.text, F_OK) == 0)
            continue;
        if (rename(layout_path(state_dir, LAYOUT_FOLDER).text, target.text) != 0)
            break;
        buffer_printf(name, "%s", candidate);
        return true;
    }
    return error_set(error, "cannot move the damaged store aside: %s", strerror(errno));
}
