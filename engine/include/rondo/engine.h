#ifndef RONDO_ENGINE_H
#define RONDO_ENGINE_H

/* The C interface for embedding. It mirrors <rondo/engine.hpp>, which describes each call.
 *
 * A call that takes `error` gives false or NULL when it fails, sets errno, and puts as much of a
 * sentence there as fits. `error` may be NULL if `error_size` is zero. */

#include <rondo/rondo.h>

#ifdef __cplusplus
extern "C" {
#endif
#pragma GCC visibility push(default)

typedef enum rondo_log_level {
  RONDO_LOG_DEBUG,
  RONDO_LOG_INFO,
  RONDO_LOG_WARNING,
  RONDO_LOG_ERROR
} rondo_log_level;

typedef enum rondo_host_request {
  RONDO_REQUEST_SHUT_DOWN,
  RONDO_REQUEST_KILLED,
  RONDO_REQUEST_REOPEN_LOGS
} rondo_host_request;

/* The keys of `file`, overridden by `settings`, which have the keys' paths as names. Either may be
 * NULL. A name that is repeated adds a value. */
typedef struct rondo_config {
  const char* file;
  const rondo_setting* settings;
  size_t setting_count;
} rondo_config;

/* It never gains a member, and zero is the default of each. */
typedef struct rondo_engine_options {
  void (*log)(void* context, rondo_log_level level, rondo_text line);
  void* log_context;
  bool polled;
  const uint16_t* dpdk_ports;
  size_t dpdk_port_count;
} rondo_engine_options;

typedef struct rondo_engine rondo_engine;

/* `options` may be NULL. `rondo reload` reads the config's file again, if it has one. */
rondo_engine* rondo_engine_start(const rondo_config* config, const rondo_engine_options* options,
                                 char* error, size_t error_size);
/* Stops it, unless that is done, and frees it. */
void rondo_engine_close(rondo_engine* engine);
bool rondo_engine_stop(rondo_engine* engine);

uint32_t rondo_engine_node(const rondo_engine* engine);
/* Fills in as many as fit, and gives the number of them all. */
size_t rondo_engine_spare_cpus(const rondo_engine* engine, unsigned* cpus, size_t capacity);

/* `settings` are a session's, as for rondo_connect_with(). */
rondo_session* rondo_engine_connect(rondo_engine* engine, const rondo_setting* settings,
                                    size_t count, char* error, size_t error_size);

/* For an engine that is polled. On another they give false, and -1. */
bool rondo_engine_poll(rondo_engine* engine);
bool rondo_engine_prepare_to_sleep(rondo_engine* engine);
int rondo_engine_descriptor(const rondo_engine* engine);

/* With no `config`, it does as `rondo reload`. */
bool rondo_engine_reload(rondo_engine* engine, const rondo_config* config, char* error,
                         size_t error_size);
bool rondo_engine_set_ring_enabled(rondo_engine* engine, uint32_t ring, bool enabled, char* error,
                                   size_t error_size);

/* The handler gives false if it has failed. NULL removes it. */
bool rondo_engine_set_request_handler(rondo_engine* engine,
                                      bool (*handler)(void* context, rondo_host_request request),
                                      void* context);

/* The caller frees the text with free(). */
char* rondo_engine_status_json(const rondo_engine* engine, char* error, size_t error_size);
char* rondo_engine_metrics(const rondo_engine* engine, char* error, size_t error_size);

#pragma GCC visibility pop
#ifdef __cplusplus
}
#endif

#endif
