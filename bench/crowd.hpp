#pragma once

// Many sessions of one process that share many groups between them, one member to a group, on the
// daemon that RONDO_SOCKET names.

#include <stdexcept>
#include <string>
#include <vector>

#include <rondo/session.hpp>
#include <sys/resource.h>

namespace rondo::bench {

inline void check(Status status) {
  if (status != Status::ok) throw std::runtime_error(std::string(describe(status)));
}

// Each has joined its groups, and has read all that it was told.
inline std::vector<Session> gather_crowd(std::size_t sessions, std::size_t memberships) {
  rlimit files{};
  ::getrlimit(RLIMIT_NOFILE, &files);
  files.rlim_cur = files.rlim_max;
  ::setrlimit(RLIMIT_NOFILE, &files);

  std::vector<Session> crowd;
  while (crowd.size() < sessions) crowd.emplace_back(SessionOptions{.cluster_events = true});
  for (std::size_t i = 0; i < memberships; ++i) {
    Session& session = crowd[i % sessions];
    Status status = Status::ok;
    while ((status = session.join("instrument " + std::to_string(i))) == Status::full)
      check(session.wait_for_room());
    check(status);
  }
  for (Session& session : crowd) {
    check(session.flush());
    for (const Batch* batch = nullptr; (batch = &session.receive(no_wait))->status == Status::ok;) {
      if (batch->refused != nullptr) check(Status::too_many_groups);
    }
  }
  return crowd;
}

}  // namespace rondo::bench
