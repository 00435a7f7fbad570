/* c_replica FOLDER [CONFIG]: makes every call of <rondo/replica.h> on node 1. That is a daemon, or
 * with EMBEDDED an engine that runs on CONFIG. The state machine is a sum. */

#include <errno.h>
#include <inttypes.h>
#include <poll.h>
#include <pthread.h>
#include <rondo/replica.h>
#include <signal.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <sys/resource.h>
#include <unistd.h>

#define REQUIRE(condition) require(condition, __LINE__)
#define ERROR error, sizeof error
#define MILLISECOND INT64_C(1000000)
#define PATIENCE (60000 * MILLISECOND)

static _Thread_local char error[512];
static const uint32_t voters[] = {1};
static rondo_log_address address;
static unsigned logged_lines;
static const char filler[RONDO_MAX_COMMAND_SIZE + 1];

static void require(bool condition, int line) {
  if (condition) return;
  fprintf(stderr, "line %d failed: %s\n", line, error);
  _Exit(1);
}

static bool is(rondo_text text, const char* string) {
  return text.size == strlen(string) && memcmp(text.data, string, text.size) == 0;
}

static bool failed_with(int code, const char* words) {
  return errno == code && strstr(error, words) != NULL;
}

struct sum {
  uint64_t total;
  uint64_t fence;
  unsigned loads;
  bool refuses_to_load;
  size_t padding; /* Bytes that a snapshot has after the total. */
  bool save_failed;
  char reply[24];
};

static bool tell_total(void* context, rondo_text request, rondo_text* reply) {
  struct sum* sum = context;
  (void)request;
  snprintf(sum->reply, sizeof sum->reply, "%" PRIu64, sum->total);
  *reply = rondo_text_of(sum->reply);
  return true;
}

/* A timer adds its id, and any other command its size. */
static bool apply(void* context, const rondo_entry* entry, rondo_timers* timers,
                  rondo_text* reply) {
  struct sum* sum = context;
  if (is(entry->command, "fail")) return false;
  if (is(entry->command, "timers")) {
    rondo_timers_set(timers, 1000, entry->time + MILLISECOND);
    rondo_timers_set(timers, 2000, entry->time + 2 * MILLISECOND);
    rondo_timers_cancel(timers, 1000);
    return true;
  }
  sum->total += entry->is_timer ? entry->timer : entry->command.size;
  return tell_total(sum, entry->command, reply);
}

static bool save(void* context, FILE* out) {
  struct sum* sum = context;
  sum->save_failed = fwrite(&sum->total, sizeof sum->total, 1, out) != 1 ||
                     fwrite(filler, 1, sum->padding, out) != sum->padding;
  return !sum->save_failed;
}

static bool load(void* context, FILE* in) {
  struct sum* sum = context;
  ++sum->loads;
  return !sum->refuses_to_load && fread(&sum->total, sizeof sum->total, 1, in) == 1 &&
         fgetc(in) == EOF;
}

static bool lead(void* context, uint64_t fence) {
  ((struct sum*)context)->fence = fence;
  return true;
}

static void count_line(void* count, rondo_log_level level, rondo_text line) {
  ++*(unsigned*)count;
  fprintf(stderr, "%d %.*s\n", level, (int)line.size, line.data);
}

/* The folder has the log's name. */
static rondo_replica* open_replica(const char* name, struct sum* sum) {
  rondo_replica_options options = {.address = address,
                                   .folder = name,
                                   .voters = voters,
                                   .voter_count = 1,
                                   .snapshot_bytes = 4096,
                                   .log = count_line,
                                   .log_context = &logged_lines};
  options.address.name = name;
  const rondo_state_machine machine = {sum, apply, save, load, tell_total, lead};
  return rondo_replica_open(&options, sum != NULL ? &machine : NULL, ERROR);
}

static rondo_log_client* connect_to(const char* name) {
  rondo_log_address own = address;
  own.name = name;
  return rondo_log_connect(&own, ERROR);
}

/* One turn of an event loop that has other descriptors too. */
static const rondo_outcomes* turn(rondo_replica* replica) {
  struct pollfd work = {rondo_replica_descriptor(replica), POLLIN, 0};
  REQUIRE(work.fd >= 0);
  if (!rondo_replica_busy(replica)) poll(&work, 1, 10);
  const rondo_outcomes* outcomes = rondo_replica_poll(replica, RONDO_NO_WAIT, ERROR);
  REQUIRE(outcomes != NULL);
  return outcomes;
}

static rondo_outcome next_outcome(rondo_replica* replica) {
  for (;;) {
    const rondo_outcomes* outcomes = turn(replica);
    if (outcomes->count > 0) return outcomes->items[0];
  }
}

/* A replica on a thread of its own, so that a client can wait for it. */
struct server {
  rondo_replica* replica;
  pthread_t thread;
  atomic_bool stopping;
};

static void* serve(void* argument) {
  struct server* server = argument;
  while (!server->stopping) REQUIRE(rondo_replica_poll(server->replica, RONDO_FOREVER, ERROR));
  return NULL;
}

static void start(struct server* server, rondo_replica* replica) {
  server->replica = replica;
  REQUIRE(replica != NULL && pthread_create(&server->thread, NULL, serve, server) == 0);
}

static void stop(struct server* server) {
  server->stopping = true;
  rondo_replica_wake(server->replica);
  REQUIRE(pthread_join(server->thread, NULL) == 0);
  rondo_replica_close(server->replica);
}

static void bad_arguments_are_refused(void) {
  REQUIRE(!rondo_replica_open(NULL, NULL, ERROR) && failed_with(EINVAL, "no options"));
  REQUIRE(!rondo_log_connect(NULL, NULL, 0) && errno == EINVAL);
  REQUIRE(!connect_to(NULL) && failed_with(EINVAL, "no name"));
  rondo_replica_options options = {.address = {.name = "sum"}, .voter_count = 1};
  REQUIRE(!rondo_replica_open(&options, NULL, ERROR) && failed_with(EINVAL, "no folder"));
  options.folder = "unused";
  REQUIRE(!rondo_replica_open(&options, NULL, ERROR) && failed_with(EINVAL, "voters"));
  const rondo_state_machine machine = {.apply = apply};
  REQUIRE(!rondo_replica_open(&options, &machine, ERROR) && failed_with(EINVAL, "save and load"));
  const rondo_log_address nowhere = {.name = "sum", .socket = "no-socket"};
  REQUIRE(!rondo_log_connect(&nowhere, ERROR) && failed_with(ECONNREFUSED, "no-socket"));
}

static void a_replica_applies_fires_timers_and_saves(void) {
  struct sum sum = {0};
  rondo_replica* replica = open_replica("sum", &sum);
  REQUIRE(replica != NULL);
  REQUIRE(!open_replica("sum", &sum) && errno == EBUSY);

  REQUIRE(rondo_replica_submit(replica, rondo_text_of("abc")) == RONDO_OK);
  REQUIRE(rondo_replica_pending(replica) == 1);
  const rondo_outcome first = next_outcome(replica);
  REQUIRE(first.id == 1 && first.result == RONDO_RESULT_APPLIED && is(first.reply, "3"));
  REQUIRE(rondo_replica_applied(replica) == first.position);

  REQUIRE(rondo_replica_submit(replica, rondo_text_of("timers")) == RONDO_OK);
  REQUIRE(next_outcome(replica).reply.size == 0);
  while (sum.total == 3 || sum.fence == 0) turn(replica);
  REQUIRE(sum.total == 2003);

  rondo_text large = {filler, sizeof filler};
  REQUIRE(rondo_replica_submit(replica, large) == RONDO_MESSAGE_TOO_LARGE);
  large.size = 10000;
  REQUIRE(rondo_replica_submit(replica, large) == RONDO_OK);
  const uint64_t last = next_outcome(replica).position;
  const rondo_replica_status* status = NULL;
  while ((status = rondo_replica_get_status(replica, ERROR))->snapshot < last) turn(replica);
  REQUIRE(status->node == 1 && status->voter_count == 1 && status->voters[0] == 1);
  REQUIRE(status->leader == 1 && status->fence == sum.fence && status->applied == last);
  REQUIRE(!status->plain && !status->recovering && status->problem[0] == '\0');
  rondo_replica_close(replica);
  REQUIRE(logged_lines > 0);
}

static void a_snapshot_that_cannot_be_loaded_ends_the_replica(void) {
  struct sum sum = {.refuses_to_load = true};
  rondo_replica* replica = open_replica("sum", &sum);
  while (replica != NULL && rondo_replica_poll(replica, RONDO_FOREVER, ERROR) != NULL) continue;
  REQUIRE(failed_with(ECANCELED, "load"));
  rondo_replica_close(replica);
}

static void a_restart_loads_the_snapshot_and_serves_a_client(void) {
  struct sum sum = {0};
  rondo_replica* replica = open_replica("sum", &sum);
  REQUIRE(replica != NULL && rondo_replica_barrier(replica) == RONDO_OK);
  next_outcome(replica);
  REQUIRE(sum.loads == 1 && sum.total == 12003);

  struct server server = {0};
  start(&server, replica);
  rondo_log_client* client = connect_to("sum");
  REQUIRE(client != NULL);
  const rondo_outcome* outcome = rondo_log_call(client, rondo_text_of("ab"), PATIENCE, ERROR);
  REQUIRE(outcome != NULL && is(outcome->reply, "12005"));
  const uint64_t position = outcome->position;
  uint64_t last = 0;
  REQUIRE(rondo_log_barrier(client, &last, PATIENCE, ERROR) && last == position);
  for (rondo_consistency each = RONDO_LINEARIZABLE; each <= RONDO_LOCAL; ++each) {
    const rondo_text* reply = rondo_log_query(client, rondo_text_of(""), each, PATIENCE, ERROR);
    REQUIRE(reply != NULL && is(*reply, "12005"));
  }
  const rondo_log_status* status = rondo_log_get_status(client, PATIENCE, ERROR);
  REQUIRE(status != NULL && status->replica_count == 1 && status->freshest == status->replicas);
  REQUIRE(status->freshest->committed == position && strstr(status->metrics, "\"sum\"") != NULL);
  REQUIRE(strcmp(rondo_describe_replica_state(RONDO_REPLICA_READY), "ready") == 0);
  stop(&server);

  REQUIRE(!rondo_log_barrier(client, NULL, MILLISECOND, ERROR) && errno == ETIMEDOUT);
  rondo_log_wake(client);
  REQUIRE(!rondo_log_barrier(client, NULL, PATIENCE, ERROR) && errno == EINTR);
  rondo_log_close(client);
}

static void a_failed_apply_ends_the_replica(void) {
  struct sum sum = {0};
  rondo_replica* replica = open_replica("sum", &sum);
  REQUIRE(replica != NULL && rondo_replica_submit(replica, rondo_text_of("fail")) == RONDO_OK);
  while (rondo_replica_poll(replica, RONDO_FOREVER, ERROR) != NULL) continue;
  REQUIRE(failed_with(ECANCELED, "apply"));
  rondo_replica_close(replica);
}

/* A limit on the size of files leaves room for the log, and none for the snapshot. */
static void a_save_that_finds_the_disk_full_does_not_end_the_replica(void) {
  struct sum sum = {.padding = sizeof filler};
  rondo_replica* replica = open_replica("full", &sum);
  struct rlimit usual;
  REQUIRE(replica != NULL && getrlimit(RLIMIT_FSIZE, &usual) == 0);
  const struct rlimit tight = {sizeof filler / 4, usual.rlim_max};
  REQUIRE(signal(SIGXFSZ, SIG_IGN) != SIG_ERR && setrlimit(RLIMIT_FSIZE, &tight) == 0);

  REQUIRE(rondo_replica_submit(replica, (rondo_text){filler, 10000}) == RONDO_OK);
  next_outcome(replica);
  while (!sum.save_failed) turn(replica);
  REQUIRE(access("full/snapshot.new", F_OK) != 0 && access("full/snapshot", F_OK) != 0);
  REQUIRE(rondo_replica_submit(replica, rondo_text_of("abc")) == RONDO_OK);
  REQUIRE(is(next_outcome(replica).reply, "10003"));
  rondo_replica_close(replica);
  REQUIRE(setrlimit(RLIMIT_FSIZE, &usual) == 0);
}

static void a_plain_log_is_written_read_and_managed(void) {
  struct server server = {0};
  start(&server, open_replica("plain", NULL));
  rondo_log_client* client = connect_to("plain");
  REQUIRE(client != NULL && rondo_log_descriptor(client) >= 0);
  REQUIRE(rondo_log_submit(client, rondo_text_of("one")) == RONDO_OK);
  REQUIRE(rondo_log_submit(client, rondo_text_of("two")) == RONDO_OK);
  uint64_t last = 0;
  while (rondo_log_pending(client) > 0) {
    const rondo_outcomes* outcomes = rondo_log_poll(client, PATIENCE, ERROR);
    REQUIRE(outcomes != NULL && outcomes->count > 0);
    last = outcomes->items[outcomes->count - 1].position;
  }
  const rondo_log_page* page = rondo_log_read(client, last, RONDO_LINEARIZABLE, PATIENCE, ERROR);
  REQUIRE(page != NULL && page->entry_count == 1 && is(page->entries[0].command, "two"));
  REQUIRE(page->entries[0].position == last && page->entries[0].time > 0 && page->next > last);

  REQUIRE(rondo_log_trim(client, last, PATIENCE, ERROR));
  REQUIRE(rondo_log_change_voters(client, voters, 1, PATIENCE, ERROR));
  REQUIRE(!rondo_log_change_voters(client, NULL, 0, PATIENCE, ERROR) && errno == EINVAL);
  REQUIRE(!rondo_log_force(client, NULL, 0, PATIENCE, ERROR) && errno == EINVAL);
  rondo_log_close(client);
  stop(&server);
}

int main(int argc, char** argv) {
  REQUIRE(argc > 1 && chdir(argv[1]) == 0);
#ifdef EMBEDDED
  const rondo_config config = {.file = argv[2]};
  address.engine = rondo_engine_start(&config, NULL, ERROR);
  REQUIRE(address.engine != NULL);
  REQUIRE(!connect_to("sum") && failed_with(EINVAL, "rondo_engine_connect"));
  address.connect = rondo_engine_connect;
#endif
  bad_arguments_are_refused();
  a_replica_applies_fires_timers_and_saves();
  a_snapshot_that_cannot_be_loaded_ends_the_replica();
  a_restart_loads_the_snapshot_and_serves_a_client();
  a_failed_apply_ends_the_replica();
  a_save_that_finds_the_disk_full_does_not_end_the_replica();
  a_plain_log_is_written_read_and_managed();
#ifdef EMBEDDED
  rondo_engine_close(address.engine);
#endif
  return 0;
}
