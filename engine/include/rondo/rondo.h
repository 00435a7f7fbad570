#ifndef RONDO_RONDO_H
#define RONDO_RONDO_H

/* The C interface. It mirrors <rondo/session.hpp> and <rondo/events.hpp>, which describe each call
 * and field. Later releases may add fields at the end of rondo_view, rondo_cluster,
 * rondo_ring_health, rondo_gap and rondo_batch, and new values to each enumeration. */

#include <rondo/version.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define RONDO_MAX_MESSAGE_SIZE ((size_t)16 << 20)
#define RONDO_MAX_GROUP_NAME_SIZE 128
#define RONDO_MAX_MEMBERSHIPS_PER_NODE ((size_t)1 << 17)

/* Timeouts are in nanoseconds. A negative one does not wait. */
#define RONDO_NO_WAIT 0
#define RONDO_FOREVER INT64_MAX

typedef enum rondo_status {
  RONDO_OK,
  /* The call did nothing, and the session goes on. */
  RONDO_FULL,
  RONDO_TIMED_OUT,
  RONDO_MESSAGE_TOO_LARGE,
  RONDO_NAME_TOO_LONG,
  RONDO_ALREADY_JOINED,
  RONDO_NOT_JOINED,
  RONDO_TOO_MANY_GROUPS,
  RONDO_NO_QUORUM,
  RONDO_NOT_CLAIMED,
  RONDO_WOKEN,
  RONDO_INTERRUPTED,
  /* The session is over. */
  RONDO_TOO_SLOW = 256,
  RONDO_QUEUE_DAMAGED,
  RONDO_DAEMON_STOPPED,
  RONDO_DAEMON_LOST,
  RONDO_MISUSED,
  RONDO_EVICTED,
  RONDO_LIBRARY_FAILED = 512 /* Where C++ would throw, as when memory runs out. */
} rondo_status;

typedef enum rondo_guarantee { RONDO_AGREED, RONDO_SAFE } rondo_guarantee;

typedef enum rondo_cause {
  RONDO_CAUSE_JOINED,
  RONDO_CAUSE_LEFT,
  RONDO_CAUSE_PROCESS_DOWN,
  RONDO_CAUSE_TOO_SLOW,
  RONDO_CAUSE_NODE_DOWN,
  RONDO_CAUSE_NODE_UP
} rondo_cause;

enum { RONDO_REQUIRE_QUORUM = 1, RONDO_CLUSTER_EVENTS = 2 };

/* Any bytes, with no NUL behind them. */
typedef struct rondo_text {
  const char* data;
  size_t size;
} rondo_text;

static inline rondo_text rondo_text_of(const char* string) {
  const rondo_text text = {string, strlen(string)};
  return text;
}

typedef struct rondo_member {
  uint32_t node;
  uint32_t pid;
  uint32_t connection;
} rondo_member;

typedef struct rondo_message {
  rondo_text group;
  const void* payload; /* Not aligned. */
  size_t size;
  rondo_member sender;
  rondo_guarantee guarantee;
} rondo_message;

typedef struct rondo_position {
  uint64_t ring_seq;
  uint64_t packet;
  uint32_t index;
  uint32_t representative;
} rondo_position;

typedef struct rondo_stamp {
  rondo_position position;
  int64_t time; /* Nanoseconds since 1970. */
} rondo_stamp;

typedef struct rondo_gap {
  rondo_position after;
  rondo_status cause;
  rondo_position first;
  rondo_position last;
  uint64_t messages;
} rondo_gap;

typedef struct rondo_change {
  rondo_member member;
  rondo_cause cause;
} rondo_change;

typedef struct rondo_ring_id {
  uint64_t seq;
  uint32_t representative;
} rondo_ring_id;

typedef struct rondo_view {
  rondo_text group;
  const rondo_member* members;
  size_t member_count;
  const rondo_change* left;
  size_t left_count;
  const rondo_change* joined;
  size_t joined_count;
  const rondo_member* departing;
  size_t departing_count;
  rondo_ring_id ring;
  bool transitional;
  bool quorate;
} rondo_view;

typedef struct rondo_cluster {
  rondo_ring_id ring;
  const uint32_t* nodes;
  size_t node_count;
  bool transitional;
  bool quorate;
  uint64_t short_seq;
} rondo_cluster;

typedef struct rondo_ring_health {
  uint32_t ring;
  uint32_t peer;
  bool faulty;
  rondo_text reason;
} rondo_ring_health;

/* Some messages, then at most one other event. It lasts until the next rondo_receive(). */
typedef struct rondo_batch {
  const rondo_message* messages;
  size_t message_count;
  const rondo_view* view;
  const rondo_cluster* cluster;
  const rondo_ring_health* health;
  const rondo_text* refused;
  bool room;
  rondo_status status;
  const rondo_stamp* stamps; /* One for each message, or NULL. */
  const rondo_gap* gap;
} rondo_batch;

/* <rondo/named_settings.hpp> describes these. */
typedef struct rondo_setting {
  const char* name;
  const char* value;
} rondo_setting;

typedef struct rondo_session rondo_session;

/* `socket` may be NULL. On failure gives NULL, sets errno, and puts as much of a sentence as fits
 * into `error`, which may be NULL if `error_size` is zero. */
rondo_session* rondo_connect(const char* socket, unsigned flags, char* error, size_t error_size);
rondo_session* rondo_connect_with(const rondo_setting* settings, size_t count, char* error,
                                  size_t error_size);
void rondo_close(rondo_session* session);

const char* rondo_describe(rondo_status status);
const char* rondo_describe_cause(rondo_cause cause);
bool rondo_is_final(rondo_status status);
/* Negative, zero or positive, as `one` is before, at or after `other`. */
int rondo_compare_positions(rondo_position one, rondo_position other);
rondo_member rondo_self(const rondo_session* session);
bool rondo_quorate(const rondo_session* session);
void rondo_disconnect(rondo_session* session);

/* Any number of threads may use the sending half, while one uses the receiving half. */
rondo_status rondo_join(rondo_session* session, rondo_text group);
rondo_status rondo_leave(rondo_session* session, rondo_text group);
rondo_status rondo_send(rondo_session* session, rondo_text group, const void* payload, size_t size,
                        rondo_guarantee guarantee);
rondo_status rondo_claim(rondo_session* session, rondo_text group, size_t size, void** buffer,
                         rondo_guarantee guarantee);
rondo_status rondo_commit(rondo_session* session, size_t size);
rondo_status rondo_wait_for_room(rondo_session* session, int64_t timeout);
rondo_status rondo_flush(rondo_session* session, int64_t timeout);

const rondo_batch* rondo_receive(rondo_session* session, int64_t timeout, size_t max_messages);
void rondo_wake(rondo_session* session);
int rondo_descriptor(rondo_session* session);

/* Calls `visit` for every member of every group in the ring. It fails as rondo_connect() does. */
typedef void (*rondo_membership_visitor)(void* context, rondo_text group, rondo_member member);
bool rondo_list_groups(const char* socket, rondo_membership_visitor visit, void* context,
                       char* error, size_t error_size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
