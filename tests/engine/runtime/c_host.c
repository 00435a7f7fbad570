/* c_host CONFIG: embeds node 2 in C, polled, and sleeps on its descriptor. It answers each message
 * with the number of times that it has slept, until one says "end". */

#include <poll.h>
#include <rondo/engine.h>
#include <stdio.h>
#include <stdlib.h>

#define REQUIRE(condition) require(condition, __LINE__)

static char error[256];

static void require(bool condition, int line) {
  if (condition) return;
  fprintf(stderr, "line %d failed: %s\n", line, error);
  _Exit(1);
}

static void write_line(void* stream, rondo_log_level level, rondo_text line) {
  fprintf(stream, "%d %.*s\n", level, (int)line.size, line.data);
}

static bool take_request(void* stream, rondo_host_request request) {
  fprintf(stream, "request %d\n", request);
  return request != RONDO_REQUEST_REOPEN_LOGS;
}

static bool has(char* text, const char* words) {
  const bool found = text != NULL && strstr(text, words) != NULL;
  free(text);
  return found;
}

static void serve(rondo_engine* engine, rondo_session* session) {
  for (unsigned sleeps = 0;;) {
    const bool worked = rondo_engine_poll(engine);
    const rondo_batch* batch = rondo_receive(session, RONDO_NO_WAIT, 1);
    if (batch->message_count > 0) {
      if (batch->messages[0].size == strlen("end")) return;
      char answer[16];
      const int size = snprintf(answer, sizeof answer, "%u", sleeps);
      REQUIRE(rondo_send(session, rondo_text_of("answers"), answer, size, RONDO_AGREED) ==
              RONDO_OK);
    }
    if (worked || batch->status == RONDO_OK || !rondo_engine_prepare_to_sleep(engine)) continue;
    struct pollfd work = {rondo_engine_descriptor(engine), POLLIN, 0};
    REQUIRE(poll(&work, 1, -1) == 1);
    ++sleeps;
  }
}

int main(int argc, char** argv) {
  REQUIRE(argc == 2);
  const rondo_setting unknown = {"totem.nonsense", "1"};
  rondo_config config = {argv[1], &unknown, 1};
  REQUIRE(rondo_engine_start(&config, NULL, error, sizeof error) == NULL);
  REQUIRE(strstr(error, "totem.nonsense") != NULL);

  const rondo_setting node = {"rondo.node", "2"};
  config.settings = &node;
  const rondo_engine_options options = {.log = write_line, .log_context = stderr, .polled = true};
  rondo_engine* engine = rondo_engine_start(&config, &options, error, sizeof error);
  REQUIRE(engine != NULL && rondo_engine_node(engine) == 2);
  REQUIRE(rondo_engine_set_request_handler(engine, take_request, stderr));
  unsigned cpu = 0;
  REQUIRE(rondo_engine_spare_cpus(engine, &cpu, 1) > 0);
  rondo_session* session = rondo_engine_connect(engine, NULL, 0, error, sizeof error);
  REQUIRE(session != NULL && rondo_join(session, rondo_text_of("questions")) == RONDO_OK);
  serve(engine, session);

  REQUIRE(rondo_engine_reload(engine, NULL, error, sizeof error));
  REQUIRE(rondo_engine_reload(engine, &config, error, sizeof error));
  REQUIRE(!rondo_engine_set_ring_enabled(engine, 3, false, error, sizeof error));
  REQUIRE(strstr(error, "no ring 3") != NULL);
  REQUIRE(has(rondo_engine_status_json(engine, error, sizeof error), "\"node\": 2"));
  REQUIRE(has(rondo_engine_metrics(engine, error, sizeof error), "rondo_rotation_seconds"));
  REQUIRE(rondo_engine_stop(engine));
  rondo_close(session);
  rondo_engine_close(engine);
  return 0;
}
