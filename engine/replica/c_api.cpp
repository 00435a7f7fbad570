// <rondo/replica.h>, on top of rondo::Replica and rondo::LogClient.

#include "engine/client/c_api.hpp"

#include <array>

#include <rondo/replica.hpp>

#include "engine/replica/c_state_machine.hpp"

static_assert(RONDO_MAX_COMMAND_SIZE == rondo::max_command_size);
static_assert(RONDO_MAX_LOG_NAME_SIZE == rondo::max_log_name_size);
static_assert(RONDO_MAX_VOTERS == rondo::max_voters);
static_assert(RONDO_RESULT_UNKNOWN == static_cast<int>(rondo::Outcome::Result::unknown));
static_assert(RONDO_REPLICA_SILENT == static_cast<int>(rondo::ReplicaState::silent));

namespace rondo::c_api {

// As engine::explain_failure(), and a LogError keeps its code too.
template <class Call>
auto explained(char* error, std::size_t error_size, const Call& call) {
  return engine::explain_failure(error, error_size, [&] {
    try {
      return call();
    } catch (const LogError& failure) {
      throw ConnectError(failure.code(), failure.what());
    }
  });
}

template <class Call>
rondo_status status_of(const Call& call) {
  try {
    return static_cast<rondo_status>(call());
  } catch (const std::exception&) {
    return RONDO_LIBRARY_FAILED;
  }
}

template <class Handle>
int descriptor_of(Handle& handle) {
  int descriptor = -1;
  explained(nullptr, 0, [&] { return descriptor = handle.descriptor(); });
  return descriptor;
}

[[noreturn]] void refuse(const char* sentence) {
  throw LogError(std::errc::invalid_argument, sentence);
}

std::string_view from_c(rondo_text text) { return {text.data, text.size}; }

Consistency from_c(rondo_consistency consistency) {
  return consistency == RONDO_LOCAL ? Consistency::local : Consistency::linearizable;
}

std::vector<std::uint32_t> from_c(const std::uint32_t* voters, std::size_t count) {
  if (count == 0) return {};
  if (voters == nullptr) refuse("The list of voters is NULL.");
  return {voters, voters + count};
}

// An engine's C interface takes all of a session's options by name.
Session connect_to_engine(const rondo_log_address& address, const SessionOptions& options,
                          const NamedSettings& settings) {
  const auto spin = std::chrono::duration_cast<std::chrono::microseconds>(options.spin);
  const std::string spin_us = std::to_string(spin.count());
  std::vector<rondo_setting> all{{"session.require_quorum", options.require_quorum ? "yes" : "no"},
                                 {"session.cluster_events", options.cluster_events ? "yes" : "no"},
                                 {"session.spin_us", spin_us.c_str()}};
  const std::vector<NamedSettings::Entry> named = settings.entries();
  for (const auto& [name, value] : named) all.push_back({name.c_str(), value.c_str()});

  std::array<char, 512> error{};
  rondo_session* const session =
      address.connect(address.engine, all.data(), all.size(), error.data(), error.size());
  if (session == nullptr) throw ConnectError(static_cast<std::errc>(errno), error.data());
  return engine::take_session(session);
}

LogAddress from_c(const rondo_log_address& given) {
  if (given.name == nullptr) refuse("The log has no name.");
  if ((given.engine == nullptr) != (given.connect == nullptr))
    refuse("For an embedded engine, set `engine`, and set `connect` to rondo_engine_connect.");
  LogAddress address{.name = given.name, .socket = given.socket != nullptr ? given.socket : ""};
  if (given.engine != nullptr) address.connect = std::bind_front(connect_to_engine, given);
  return address;
}

ReplicaOptions from_c(const rondo_replica_options& given) {
  if (given.folder == nullptr) refuse("The replica has no folder.");
  ReplicaOptions options{.address = from_c(given.address),
                         .folder = given.folder,
                         .voters = from_c(given.voters, given.voter_count),
                         .sync = given.sync};
  if (given.snapshot_bytes != 0) options.snapshot_bytes = given.snapshot_bytes;
  if (given.log == nullptr) return options;
  options.log = [given](LogLevel level, std::string_view line) {
    given.log(given.log_context, static_cast<rondo_log_level>(level), engine::text_of(line));
  };
  return options;
}

rondo_outcome to_c(const Outcome& outcome) {
  return {.id = outcome.id,
          .result = static_cast<rondo_result>(outcome.result),
          .position = outcome.position,
          .reply = engine::text_of(outcome.reply)};
}

// It points into `status`.
rondo_replica_status to_c(const ReplicaStatus& status) {
  return {.node = status.node,
          .state = static_cast<rondo_replica_state>(status.state),
          .voters = status.voters.data(),
          .voter_count = status.voters.size(),
          .next_voters = status.next_voters.data(),
          .next_voter_count = status.next_voters.size(),
          .plain = status.plain,
          .sync = status.sync,
          .recovering = status.recovering,
          .leader = status.leader,
          .fence = status.fence,
          .epoch = status.epoch,
          .first = status.first,
          .written = status.written,
          .committed = status.committed,
          .applied = status.applied,
          .snapshot = status.snapshot,
          .log_bytes = status.log_bytes,
          .snapshot_bytes = status.snapshot_bytes,
          .fetched_bytes = status.fetched_bytes,
          .missing_bytes = status.missing_bytes,
          .elections = status.elections,
          .snapshots = status.snapshots,
          .repairs = status.repairs,
          .disk_errors = status.disk_errors,
          .problem = status.problem.c_str()};
}

// What a handle's last call gave, in C's terms. Commands and replies stay where they are.
class Answers {
 public:
  const rondo_outcomes* keep(std::span<const Outcome> outcomes) {
    items_.clear();
    for (const Outcome& outcome : outcomes) items_.push_back(to_c(outcome));
    return &(outcomes_ = {items_.data(), items_.size()});
  }

  const rondo_text* keep(std::string reply) {
    text_ = std::move(reply);
    return &(reply_ = engine::text_of(text_));
  }

  const rondo_log_page* keep(const LogPage& page) {
    entries_.clear();
    for (const Entry& entry : page.entries) entries_.push_back(engine::to_c(entry));
    return &(page_ = {entries_.data(), entries_.size(), page.next, page.first, page.committed});
  }

  const rondo_replica_status* keep(std::vector<ReplicaStatus> replicas) {
    original_.replicas = std::move(replicas);
    replicas_.clear();
    for (const ReplicaStatus& replica : original_.replicas) replicas_.push_back(to_c(replica));
    return replicas_.data();
  }

  const rondo_log_status* keep(std::string_view log_name, LogStatus status) {
    text_ = to_metrics(log_name, status);
    keep(std::move(status.replicas));
    status_ = {replicas_.data(), replicas_.size(), nullptr, text_.c_str()};
    if (const ReplicaStatus* freshest = original_.freshest())
      status_.freshest = &replicas_[freshest - original_.replicas.data()];
    return &status_;
  }

 private:
  rondo_outcomes outcomes_{};
  rondo_text reply_{};
  rondo_log_page page_{};
  rondo_log_status status_{};
  std::vector<rondo_outcome> items_;
  std::vector<rondo_entry> entries_;
  std::vector<rondo_replica_status> replicas_;
  LogStatus original_;
  std::string text_;
};

}  // namespace rondo::c_api

struct rondo_replica {
  std::unique_ptr<rondo::StateMachine> machine;  // Null for a plain log.
  rondo::Replica replica;
  rondo::c_api::Answers answers;
};

struct rondo_log_client {
  std::string name;
  rondo::LogClient client;
  rondo::c_api::Answers answers;
};

using rondo::c_api::descriptor_of;
using rondo::c_api::explained;
using rondo::c_api::from_c;
using rondo::c_api::refuse;
using rondo::c_api::status_of;

const char* rondo_describe_replica_state(rondo_replica_state state) {
  return rondo::describe(static_cast<rondo::ReplicaState>(state)).data();
}

rondo_replica* rondo_replica_open(const rondo_replica_options* options,
                                  const rondo_state_machine* machine, char* error,
                                  size_t error_size) {
  return explained(error, error_size, [&] {
    if (options == nullptr) refuse("The replica has no options.");
    if (machine == nullptr) return new rondo_replica{nullptr, rondo::Replica{from_c(*options)}};
    auto adapter = std::make_unique<rondo::engine::CStateMachine>(*machine);
    rondo::Replica replica{from_c(*options), *adapter};
    return new rondo_replica{std::move(adapter), std::move(replica)};
  });
}

void rondo_replica_close(rondo_replica* replica) { delete replica; }

const rondo_outcomes* rondo_replica_poll(rondo_replica* replica, int64_t timeout, char* error,
                                         size_t error_size) {
  return explained(error, error_size, [&] {
    return replica->answers.keep(replica->replica.poll(rondo::Timeout{timeout}));
  });
}

void rondo_replica_wake(rondo_replica* replica) { replica->replica.wake(); }
int rondo_replica_descriptor(rondo_replica* replica) { return descriptor_of(replica->replica); }
bool rondo_replica_busy(const rondo_replica* replica) { return replica->replica.busy(); }

rondo_status rondo_replica_submit(rondo_replica* replica, rondo_text command) {
  return status_of([&] { return replica->replica.submit(from_c(command)); });
}

rondo_status rondo_replica_barrier(rondo_replica* replica) {
  return status_of([&] { return replica->replica.barrier(); });
}

size_t rondo_replica_pending(const rondo_replica* replica) { return replica->replica.pending(); }
uint64_t rondo_replica_applied(const rondo_replica* replica) { return replica->replica.applied(); }

const rondo_replica_status* rondo_replica_get_status(rondo_replica* replica, char* error,
                                                     size_t error_size) {
  return explained(error, error_size,
                   [&] { return replica->answers.keep(std::vector{replica->replica.status()}); });
}

rondo_log_client* rondo_log_connect(const rondo_log_address* address, char* error,
                                    size_t error_size) {
  return explained(error, error_size, [&] {
    if (address == nullptr) refuse("The log has no address.");
    const rondo::LogAddress own = from_c(*address);
    return new rondo_log_client{own.name, rondo::LogClient{own}};
  });
}

void rondo_log_close(rondo_log_client* client) { delete client; }

rondo_status rondo_log_submit(rondo_log_client* client, rondo_text command) {
  return status_of([&] { return client->client.submit(from_c(command)); });
}

const rondo_outcomes* rondo_log_poll(rondo_log_client* client, int64_t timeout, char* error,
                                     size_t error_size) {
  return explained(error, error_size, [&] {
    return client->answers.keep(client->client.poll(rondo::Timeout{timeout}));
  });
}

size_t rondo_log_pending(const rondo_log_client* client) { return client->client.pending(); }
void rondo_log_wake(rondo_log_client* client) { client->client.wake(); }
int rondo_log_descriptor(rondo_log_client* client) { return descriptor_of(client->client); }

const rondo_outcome* rondo_log_call(rondo_log_client* client, rondo_text command, int64_t timeout,
                                    char* error, size_t error_size) {
  return explained(error, error_size, [&] {
    const rondo::Outcome outcome = client->client.call(from_c(command), rondo::Timeout{timeout});
    return client->answers.keep(std::span{&outcome, 1})->items;
  });
}

bool rondo_log_barrier(rondo_log_client* client, uint64_t* position, int64_t timeout, char* error,
                       size_t error_size) {
  return explained(error, error_size, [&] {
    const std::uint64_t last = client->client.barrier(rondo::Timeout{timeout});
    if (position != nullptr) *position = last;
    return true;
  });
}

const rondo_text* rondo_log_query(rondo_log_client* client, rondo_text request,
                                  rondo_consistency consistency, int64_t timeout, char* error,
                                  size_t error_size) {
  return explained(error, error_size, [&] {
    return client->answers.keep(
        client->client.query(from_c(request), from_c(consistency), rondo::Timeout{timeout}));
  });
}

const rondo_log_page* rondo_log_read(rondo_log_client* client, uint64_t from,
                                     rondo_consistency consistency, int64_t timeout, char* error,
                                     size_t error_size) {
  return explained(error, error_size, [&] {
    return client->answers.keep(
        client->client.read(from, rondo::Timeout{timeout}, from_c(consistency)));
  });
}

const rondo_log_status* rondo_log_get_status(rondo_log_client* client, int64_t timeout, char* error,
                                             size_t error_size) {
  return explained(error, error_size, [&] {
    return client->answers.keep(client->name, client->client.status(rondo::Timeout{timeout}));
  });
}

bool rondo_log_change_voters(rondo_log_client* client, const uint32_t* voters, size_t count,
                             int64_t timeout, char* error, size_t error_size) {
  return explained(error, error_size, [&] {
    client->client.change_voters(from_c(voters, count), rondo::Timeout{timeout});
    return true;
  });
}

bool rondo_log_trim(rondo_log_client* client, uint64_t before, int64_t timeout, char* error,
                    size_t error_size) {
  return explained(error, error_size, [&] {
    client->client.trim(before, rondo::Timeout{timeout});
    return true;
  });
}

bool rondo_log_force(rondo_log_client* client, const uint32_t* voters, size_t count,
                     int64_t timeout, char* error, size_t error_size) {
  return explained(error, error_size, [&] {
    client->client.force(from_c(voters, count), rondo::Timeout{timeout});
    return true;
  });
}
