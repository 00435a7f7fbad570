#ifndef RONDO_REPLICA_H
#define RONDO_REPLICA_H

/* The C interface of the replicated log. It mirrors <rondo/replica.hpp>, <rondo/log_client.hpp>,
 * <rondo/log_status.hpp> and <rondo/state_machine.hpp>, which describe each call and field. Later
 * releases may add fields at the end of rondo_outcomes, rondo_log_page and rondo_log_status, and
 * new values to each enumeration. The other structs never gain a member.
 *
 * A call that takes `error` gives false or NULL when it fails, sets errno, and puts as much of a
 * sentence there as fits. `error` may be NULL if `error_size` is zero. errno is ETIMEDOUT when time
 * runs out, and EINTR after a wake. What a call gives lasts until the next on the same handle. */

#include <rondo/engine.h>
#include <stdio.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

#define RONDO_MAX_COMMAND_SIZE ((size_t)4 << 20)
#define RONDO_MAX_LOG_NAME_SIZE 96
#define RONDO_MAX_VOTERS 16

/* The state machine. */

typedef struct rondo_entry {
  uint64_t position;
  int64_t time; /* Nanoseconds since 1970. */
  rondo_text command;
  bool is_timer;
  uint64_t timer;
} rondo_entry;

/* It lasts for one call of `apply`. If memory runs out in these, the replica ends. */
typedef struct rondo_timers rondo_timers;
void rondo_timers_set(rondo_timers* timers, uint64_t id, int64_t at);
void rondo_timers_cancel(rondo_timers* timers, uint64_t id);

/* A function gives false if it has failed, which ends the replica with ECANCELED, unless it was the
 * stream that failed. A reply starts empty, and is copied once the function has returned, so it
 * must not point into that function's stack. The streams cannot seek, and are not yours to close.
 * `query` and `lead` may be NULL. */
typedef struct rondo_state_machine {
  void* context;
  bool (*apply)(void* context, const rondo_entry* entry, rondo_timers* timers, rondo_text* reply);
  bool (*save)(void* context, FILE* out);
  bool (*load)(void* context, FILE* in);
  bool (*query)(void* context, rondo_text request, rondo_text* reply);
  bool (*lead)(void* context, uint64_t fence);
} rondo_state_machine;

/* What replicas and clients share. */

typedef struct rondo_log_address {
  const char* name;
  const char* socket; /* It may be NULL. */
  /* For an embedded engine, in place of `socket`: the engine, and rondo_engine_connect. This
   * library does not name that function itself, so that a daemon's clients need no DPDK. */
  rondo_engine* engine;
  rondo_session* (*connect)(rondo_engine* engine, const rondo_setting* settings, size_t count,
                            char* error, size_t error_size);
} rondo_log_address;

typedef enum rondo_result {
  RONDO_RESULT_APPLIED,
  RONDO_RESULT_REPLY_LOST,
  RONDO_RESULT_UNKNOWN
} rondo_result;

typedef struct rondo_outcome {
  uint64_t id;
  rondo_result result;
  uint64_t position;
  rondo_text reply;
} rondo_outcome;

typedef struct rondo_outcomes {
  const rondo_outcome* items;
  size_t count;
} rondo_outcomes;

typedef enum rondo_replica_state {
  RONDO_REPLICA_WAITING,
  RONDO_REPLICA_CATCHING_UP,
  RONDO_REPLICA_READY,
  RONDO_REPLICA_SAVING,
  RONDO_REPLICA_DISK_FAILED,
  RONDO_REPLICA_SILENT
} rondo_replica_state;

typedef struct rondo_replica_status {
  uint32_t node;
  rondo_replica_state state;
  const uint32_t* voters;
  size_t voter_count;
  const uint32_t* next_voters;
  size_t next_voter_count;
  bool plain;
  bool sync;
  bool recovering;
  uint32_t leader;
  uint64_t fence;
  uint64_t epoch;

  uint64_t first;
  uint64_t written;
  uint64_t committed;
  uint64_t applied;
  uint64_t snapshot;

  uint64_t log_bytes;
  uint64_t snapshot_bytes;
  uint64_t fetched_bytes;
  uint64_t missing_bytes;

  uint64_t elections;
  uint64_t snapshots;
  uint64_t repairs;
  uint64_t disk_errors;

  const char* problem;
} rondo_replica_status;

const char* rondo_describe_replica_state(rondo_replica_state state);

/* A replica. */

/* Zero is the default of each member after `voter_count`. */
typedef struct rondo_replica_options {
  rondo_log_address address;
  const char* folder;
  const uint32_t* voters;
  size_t voter_count;
  bool sync;
  uint64_t snapshot_bytes;
  void (*log)(void* context, rondo_log_level level, rondo_text line);
  void* log_context;
} rondo_replica_options;

typedef struct rondo_replica rondo_replica;

/* Both structs are copied. With no `machine`, it is a replica of a plain log. */
rondo_replica* rondo_replica_open(const rondo_replica_options* options,
                                  const rondo_state_machine* machine, char* error,
                                  size_t error_size);
void rondo_replica_close(rondo_replica* replica);

/* After a failure, the replica can only be closed. A timeout or a wake is none. */
const rondo_outcomes* rondo_replica_poll(rondo_replica* replica, int64_t timeout, char* error,
                                         size_t error_size);
void rondo_replica_wake(rondo_replica* replica);
int rondo_replica_descriptor(rondo_replica* replica);
bool rondo_replica_busy(const rondo_replica* replica);

rondo_status rondo_replica_submit(rondo_replica* replica, rondo_text command);
rondo_status rondo_replica_barrier(rondo_replica* replica);
size_t rondo_replica_pending(const rondo_replica* replica);

uint64_t rondo_replica_applied(const rondo_replica* replica);
const rondo_replica_status* rondo_replica_get_status(rondo_replica* replica, char* error,
                                                     size_t error_size);

/* A client. */

typedef enum rondo_consistency { RONDO_LINEARIZABLE, RONDO_LOCAL } rondo_consistency;

typedef struct rondo_log_page {
  const rondo_entry* entries;
  size_t entry_count;
  uint64_t next;
  uint64_t first;
  uint64_t committed;
} rondo_log_page;

typedef struct rondo_log_status {
  const rondo_replica_status* replicas;
  size_t replica_count;
  const rondo_replica_status* freshest; /* NULL if none answered. */
  const char* metrics;                  /* All of this, in Prometheus's text format. */
} rondo_log_status;

typedef struct rondo_log_client rondo_log_client;

rondo_log_client* rondo_log_connect(const rondo_log_address* address, char* error,
                                    size_t error_size);
void rondo_log_close(rondo_log_client* client);

rondo_status rondo_log_submit(rondo_log_client* client, rondo_text command);
/* A timeout or a wake is no failure. */
const rondo_outcomes* rondo_log_poll(rondo_log_client* client, int64_t timeout, char* error,
                                     size_t error_size);
size_t rondo_log_pending(const rondo_log_client* client);
void rondo_log_wake(rondo_log_client* client);
int rondo_log_descriptor(rondo_log_client* client);

const rondo_outcome* rondo_log_call(rondo_log_client* client, rondo_text command, int64_t timeout,
                                    char* error, size_t error_size);
/* `position` may be NULL. */
bool rondo_log_barrier(rondo_log_client* client, uint64_t* position, int64_t timeout, char* error,
                       size_t error_size);
const rondo_text* rondo_log_query(rondo_log_client* client, rondo_text request,
                                  rondo_consistency consistency, int64_t timeout, char* error,
                                  size_t error_size);
const rondo_log_page* rondo_log_read(rondo_log_client* client, uint64_t from,
                                     rondo_consistency consistency, int64_t timeout, char* error,
                                     size_t error_size);

const rondo_log_status* rondo_log_get_status(rondo_log_client* client, int64_t timeout, char* error,
                                             size_t error_size);
bool rondo_log_change_voters(rondo_log_client* client, const uint32_t* voters, size_t count,
                             int64_t timeout, char* error, size_t error_size);
bool rondo_log_trim(rondo_log_client* client, uint64_t before, int64_t timeout, char* error,
                    size_t error_size);
bool rondo_log_force(rondo_log_client* client, const uint32_t* voters, size_t count,
                     int64_t timeout, char* error, size_t error_size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
