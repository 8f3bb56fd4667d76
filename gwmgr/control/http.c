/* /metrics and /healthz: libmicrohttpd without threads, its epoll descriptor in our loop. */
#include "gwmgr/control/control.h"
#include "gwmgr/control/services.h"
#include "gwmgr/control/view.h"

#include <errno.h>
#include <microhttpd.h>
#include <netinet/in.h>
#include <string.h>
#include <unistd.h>

#define MAX_CONNECTIONS 32U
#define IDLE_TIMEOUT_S 10U
/* Whoever can reach the port must not be able to keep the relay's thread busy. */
#define SCRAPES_PER_SECOND 20

struct server {
    struct shell *shell;
    struct MHD_Daemon *daemon;
    uv_poll_t poll;
    struct rate scrapes;
};

struct exporter {
    struct shell *shell;
    struct server *server;   /* NULL while off */
    struct server *prepared; /* for the next configuration */
};

/* Takes over `body`. */
static enum MHD_Result respond(struct MHD_Connection *connection, unsigned status, const char *type,
                               struct buffer *body)
{
    struct MHD_Response *response =
        MHD_create_response_from_buffer(body->size, body->data, MHD_RESPMEM_MUST_FREE);
    if (response == NULL) {
        buffer_free(body);
        return MHD_NO;
    }
    MHD_add_response_header(response, MHD_HTTP_HEADER_CONTENT_TYPE, type);
    if (status == MHD_HTTP_METHOD_NOT_ALLOWED)
        MHD_add_response_header(response, MHD_HTTP_HEADER_ALLOW, "GET, HEAD");
    const enum MHD_Result result = MHD_queue_response(connection, status, response);
    MHD_destroy_response(response);
    return result;
}

static enum MHD_Result respond_line(struct MHD_Connection *connection, unsigned status,
                                    const char *line)
{
    struct buffer body = {0};
    buffer_printf(&body, "%s\n", line);
    return respond(connection, status, "text/plain; charset=utf-8", &body);
}

static enum MHD_Result serve_metrics(struct server *server, struct MHD_Connection *connection)
{
    const uint64_t now_ms = shell_enter(server->shell);
    if (!rate_allows(&server->scrapes, SCRAPES_PER_SECOND, 1000, now_ms))
        return respond_line(connection, MHD_HTTP_TOO_MANY_REQUESTS, "too many scrapes");
    rate_count(&server->scrapes, SCRAPES_PER_SECOND, now_ms);
    struct metrics metrics = {0};
    tables_write_metrics(server->shell, &metrics);
    return respond(connection, MHD_HTTP_OK, "text/plain; version=0.0.4; charset=utf-8",
                   &metrics.text);
}

/* Alarms do not count: neither a restart nor a failover would bring a lost MME back. */
static enum MHD_Result serve_health(const struct shell *shell, struct MHD_Connection *connection)
{
    const bool healthy =
        !shell->stopping && (shell->core == NULL || shell->core->phase == GWMGR_SERVING);
    return respond_line(connection, healthy ? MHD_HTTP_OK : MHD_HTTP_SERVICE_UNAVAILABLE,
                        view_gateway_state(shell));
}

static enum MHD_Result on_request(void *user, struct MHD_Connection *connection, const char *url,
                                  const char *method, const char *version, const char *upload,
                                  size_t *upload_size, void **state)
{
    (void)version, (void)upload, (void)upload_size, (void)state;
    struct server *server = user;
    if (strcmp(method, MHD_HTTP_METHOD_GET) != 0 && strcmp(method, MHD_HTTP_METHOD_HEAD) != 0)
        return respond_line(connection, MHD_HTTP_METHOD_NOT_ALLOWED, "only GET and HEAD");
    if (strcmp(url, "/metrics") == 0)
        return serve_metrics(server, connection);
    if (strcmp(url, "/healthz") == 0)
        return serve_health(server->shell, connection);
    return respond_line(connection, MHD_HTTP_NOT_FOUND, "there are /metrics and /healthz");
}

static void on_readable(uv_poll_t *poll, int status, int events)
{
    (void)status, (void)events;
    MHD_run(((struct server *)poll->data)->daemon);
}

static int listen_on(const struct conf_metrics *conf)
{
    struct sockaddr_storage address;
    const socklen_t size = net_address_to_socket(&conf->address, conf->port, &address);
    const int listener = socket(address.ss_family, SOCK_STREAM | SOCK_CLOEXEC | SOCK_NONBLOCK, 0);
    const int on = 1;
    if (listener < 0 || (setsockopt(listener, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on) == 0 &&
                         bind(listener, (struct sockaddr *)&address, size) == 0 &&
                         listen(listener, MAX_CONNECTIONS) == 0))
        return listener;
    const int cause = errno;
    close(listener);
    errno = cause;
    return -1;
}

static struct server *server_open(struct shell *shell, const struct conf_metrics *conf,
                                  struct error *error)
{
    const int listener = listen_on(conf);
    if (listener < 0) {
        error_set(error, "metrics: cannot listen on %s port %u: %s",
                  net_address_text(&conf->address).text, conf->port, strerror(errno));
        return NULL;
    }
    struct server *server = memory_new(1, sizeof *server);
    server->shell = shell;
    server->daemon =
        MHD_start_daemon(MHD_USE_EPOLL, 0, NULL, NULL, on_request, server, MHD_OPTION_LISTEN_SOCKET,
                         listener, MHD_OPTION_CONNECTION_LIMIT, MAX_CONNECTIONS,
                         MHD_OPTION_CONNECTION_TIMEOUT, IDLE_TIMEOUT_S, MHD_OPTION_END);
    const union MHD_DaemonInfo *info =
        server->daemon != NULL ? MHD_get_daemon_info(server->daemon, MHD_DAEMON_INFO_EPOLL_FD)
                               : NULL;
    if (info == NULL || uv_poll_init(shell->loop, &server->poll, info->epoll_fd) != 0) {
        error_set(error, "metrics: cannot start the HTTP server: %s", strerror(errno));
        if (server->daemon != NULL)
            MHD_stop_daemon(server->daemon);
        free(server);
        return NULL;
    }
    server->poll.data = server;
    uv_poll_start(&server->poll, UV_READABLE, on_readable);
    return server;
}

static void on_closed(uv_handle_t *handle)
{
    free(handle->data);
}

static void server_close(struct server **server)
{
    if (*server == NULL)
        return;
    uv_close((uv_handle_t *)&(*server)->poll, on_closed);
    MHD_stop_daemon((*server)->daemon);
    *server = NULL;
}

static void *exporter_open(struct shell *shell, struct error *error)
{
    struct server *server = NULL;
    if (shell->conf->metrics.enabled &&
        (server = server_open(shell, &shell->conf->metrics, error)) == NULL)
        return NULL;
    return memory_copy(&(struct exporter){.shell = shell, .server = server},
                       sizeof(struct exporter));
}

static bool same_endpoint(const struct conf_metrics *a, const struct conf_metrics *b)
{
    return a->enabled == b->enabled && a->port == b->port &&
           net_address_equal(&a->address, &b->address);
}

static bool exporter_prepare(void *state, const struct conf *next, struct error *error)
{
    struct exporter *exporter = state;
    if (!next->metrics.enabled || same_endpoint(&exporter->shell->conf->metrics, &next->metrics))
        return true;
    exporter->prepared = server_open(exporter->shell, &next->metrics, error);
    return exporter->prepared != NULL;
}

static void exporter_cancel(void *state)
{
    server_close(&((struct exporter *)state)->prepared);
}

static void exporter_reconfigure(void *state, const struct conf *previous)
{
    struct exporter *exporter = state;
    if (same_endpoint(&previous->metrics, &exporter->shell->conf->metrics))
        return;
    server_close(&exporter->server);
    exporter->server = exporter->prepared;
    exporter->prepared = NULL;
}

/* Timeouts, and work that its edge-triggered descriptor will not announce again. */
static void exporter_tick(void *state, uint64_t now_ms)
{
    (void)now_ms;
    const struct server *server = ((struct exporter *)state)->server;
    MHD_UNSIGNED_LONG_LONG due_in_ms;
    if (server != NULL && MHD_get_timeout(server->daemon, &due_in_ms) == MHD_YES)
        MHD_run(server->daemon);
}

static void exporter_close(void *state)
{
    struct exporter *exporter = state;
    server_close(&exporter->server);
    server_close(&exporter->prepared);
    free(exporter);
}

const struct service metrics_service = {
    .name = "metrics",
    .open = exporter_open,
    .prepare_reconfigure = exporter_prepare,
    .cancel_reconfigure = exporter_cancel,
    .reconfigure = exporter_reconfigure,
    .tick = exporter_tick,
    .close = exporter_close,
};
