/* Makes each call of release 1's C client once, and checks each field that it gets back. */

#include <errno.h>
#include <rondo/rondo.h>

#include "require.h"

static const int64_t minute = 60000000000;

static const rondo_batch* next(rondo_session* session) {
  const rondo_batch* batch = rondo_receive(session, minute, 1);
  REQUIRE(batch->status == RONDO_OK && batch->refused == NULL);
  return batch;
}

static bool is(rondo_text text, const char* string) {
  return text.size == strlen(string) && memcmp(text.data, string, text.size) == 0;
}

static void join(rondo_session* session, rondo_text group) {
  const rondo_cluster* cluster = next(session)->cluster;
  REQUIRE(cluster != NULL && cluster->node_count == 1 && cluster->nodes[0] == 1);
  REQUIRE(cluster->quorate && !cluster->transitional && rondo_quorate(session));
  const uint64_t ring = cluster->ring.seq;

  REQUIRE(rondo_join(session, group) == RONDO_OK);
  const rondo_view* view = next(session)->view;
  REQUIRE(view != NULL && is(view->group, "g") && view->ring.seq == ring && view->quorate);
  REQUIRE(view->member_count == 1 && view->members[0].pid == rondo_self(session).pid);
  REQUIRE(view->joined_count == 1 && view->joined[0].cause == RONDO_CAUSE_JOINED);
  REQUIRE(view->left_count == 0 && view->departing_count == 0 && !view->transitional);
}

static void send_two(rondo_session* session, rondo_text group) {
  void* buffer = NULL;
  REQUIRE(rondo_send(session, group, "safe", 4, RONDO_SAFE) == RONDO_OK);
  REQUIRE(rondo_claim(session, group, 8, &buffer, RONDO_AGREED) == RONDO_OK);
  *(char*)buffer = 'c';
  REQUIRE(rondo_commit(session, 1) == RONDO_OK);
  REQUIRE(rondo_wait_for_room(session, minute) == RONDO_OK);
  REQUIRE(rondo_flush(session, RONDO_FOREVER) == RONDO_OK);

  const rondo_message* message = next(session)->messages;
  REQUIRE(is(message->group, "g") && message->size == 4 && message->guarantee == RONDO_SAFE);
  REQUIRE(message->sender.connection == rondo_self(session).connection);
  message = next(session)->messages;
  REQUIRE(message->size == 1 && *(const char*)message->payload == 'c');
}

int main(void) {
  char error[200];
  REQUIRE(rondo_connect("/nonexistent/rondo.sock", 0, error, sizeof error) == NULL);
  REQUIRE(errno == ECONNREFUSED && strstr(error, "/nonexistent") != NULL);

  rondo_session* session =
      rondo_connect(NULL, RONDO_REQUIRE_QUORUM | RONDO_CLUSTER_EVENTS, error, sizeof error);
  REQUIRE(session != NULL && rondo_descriptor(session) >= 0);
  const rondo_text group = rondo_text_of("g");
  join(session, group);
  send_two(session, group);
  REQUIRE(rondo_leave(session, group) == RONDO_OK);
  REQUIRE(next(session)->view->left[0].cause == RONDO_CAUSE_LEFT);
  REQUIRE(rondo_receive(session, RONDO_NO_WAIT, 1)->status == RONDO_TIMED_OUT);
  REQUIRE(rondo_is_final(RONDO_TOO_SLOW) && *rondo_describe(RONDO_FULL) != '\0');
  rondo_close(session);
  puts("done");
  return 0;
}
