/* A C program whose daemon is frozen and killed under it. At each step it prints a dot, and waits
 * for a line. */

#include <poll.h>
#include <rondo/rondo.h>
#include <stdio.h>

#include "tests/upgrade/programs/require.h"

static const int64_t patience = 30000000000;

static void hand_over(void) {
  putchar('.');
  fflush(stdout);
  getchar();
}

/* It waits only on the descriptor, which must last through every reconnection. */
static const rondo_batch* next_batch(rondo_session* session, int descriptor) {
  for (;;) {
    const rondo_batch* batch = rondo_receive(session, RONDO_NO_WAIT, 1);
    if (batch->status != RONDO_TIMED_OUT) return batch;
    struct pollfd readable = {descriptor, POLLIN, 0};
    REQUIRE(poll(&readable, 1, 30000) == 1);
  }
}

static rondo_position echo(rondo_session* session, int descriptor) {
  REQUIRE(rondo_wait_for_room(session, patience) == RONDO_OK);
  REQUIRE(rondo_send(session, rondo_text_of("g"), "x", 1, RONDO_AGREED) == RONDO_OK);
  for (;;) {
    const rondo_batch* batch = next_batch(session, descriptor);
    REQUIRE(batch->status == RONDO_OK && batch->gap == NULL);
    if (batch->message_count > 0) return batch->stamps[0].position;
  }
}

static void expect_gap_and_rejoin(rondo_session* session, int descriptor, rondo_position after) {
  const rondo_batch* batch = NULL;
  while ((batch = next_batch(session, descriptor))->gap == NULL) REQUIRE(batch->room);
  REQUIRE(batch->gap->cause == RONDO_DAEMON_LOST);
  REQUIRE(rondo_compare_positions(batch->gap->after, after) == 0);
  while ((batch = next_batch(session, descriptor))->view == NULL) REQUIRE(batch->room);
  REQUIRE(batch->view->joined[0].member.connection == rondo_self(session).connection);
}

int main(void) {
  const rondo_setting reconnect = {"session.reconnect", "yes"};
  const rondo_text group = rondo_text_of("g");
  rondo_session* session = rondo_connect_with(&reconnect, 1, NULL, 0);
  REQUIRE(session != NULL && rondo_join(session, group) == RONDO_OK);
  const int descriptor = rondo_descriptor(session);
  const rondo_position first = echo(session, descriptor);

  hand_over(); /* The daemon is frozen. */
  REQUIRE(rondo_send(session, group, "lost", 4, RONDO_AGREED) == RONDO_OK);
  hand_over(); /* It is killed, and another started. */
  expect_gap_and_rejoin(session, descriptor, first);
  REQUIRE(rondo_flush(session, patience) == RONDO_INTERRUPTED);
  REQUIRE(rondo_flush(session, patience) == RONDO_OK);
  const rondo_position second = echo(session, descriptor);
  REQUIRE(rondo_compare_positions(first, second) < 0);

  void* buffer = NULL;
  REQUIRE(rondo_flush(session, patience) == RONDO_OK);
  REQUIRE(rondo_claim(session, group, 1, &buffer, RONDO_AGREED) == RONDO_OK);
  hand_over(); /* Likewise. */
  expect_gap_and_rejoin(session, descriptor, second);
  *(char*)buffer = 'x';
  REQUIRE(rondo_commit(session, 1) == RONDO_INTERRUPTED);
  echo(session, descriptor);
  rondo_close(session);
  return 0;
}
