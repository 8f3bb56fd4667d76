/*
 * A user-mode-linux guest, for tests of the kernel's SCTP on hosts that have none. It boots in a
 * few seconds, sees the host's files, and goes when the test's process ends, however it ends.
 * Inside are root, SCTP with sctp_diag, IPv6, loopback, netns.h, and a tmpfs at $TMPDIR.
 *
 * AddressSanitizer cannot start in a guest, whose address space is too small for its shadow
 * memory. Run the programs of uml_build() there: they have UBSan alone.
 */
#pragma once

#include "base/bytes.h"
#include "tests/support/netns.h"

struct uml;

/* NULL where a guest can run, else the reason to give test_skipped(). A LAN needs netns.h too. */
const char *uml_unavailable(void);

/* Whether the kernel under this process has SCTP: in a guest, or on a host that needs none. */
bool uml_kernel_has_sctp(void);

/*
 * Builds ninja targets, such as "bin/henbgw tests/test-sctp", so that they run in a guest. Returns
 * their build folder, which is what test_build_root() says inside those programs.
 */
const char *uml_build(const char *targets);

/*
 * Boots a guest that runs a shell command in the checkout, and returns at once. With a `lan`, the
 * guest's eth0 is plugged into it and has the `addresses`, as with netns_join().
 */
struct uml *uml_start(const struct netns *lan, const char *addresses, const char *format, ...)
    __attribute__((format(printf, 3, 4)));

/* Waits until the command has printed `text`. Fails the test if it ends first. */
void uml_wait_output(struct uml *guest, const char *text);

/* Waits for the command's end, appends its output and errors, frees the guest. Its exit status. */
int uml_finish(struct uml *guest, struct buffer *output);

/* Powers the guest off, and frees it. */
void uml_stop(struct uml *guest);

/*
 * Runs one test case of a test program ("tests/test-NAME") in a guest, and fails with its output
 * unless it ran tests and all passed. `targets` are the other programs that it needs, or "". The
 * usual form, in test_suite():
 *
 *     if (uml_kernel_has_sctp())          add the case "kernel" with the real tests
 *     else if (uml_unavailable() == NULL) add one test: uml_run_case(this program, "kernel", ...)
 *     else                                test_skipped()
 */
void uml_run_case(const char *program, const char *test_case, const char *targets);
