#pragma once

// Keeps out a replica that would do harm, where its folder alone cannot tell. Every refusal is a
// LogError.

#include "engine/replica/rules/identity.hpp"
#include "engine/replica/rules/log.hpp"
#include "engine/replica/rules/peers.hpp"

namespace rondo::replica {

class Admission {
 public:
  Admission(const Context& context, Identity& identity, const Log& log);

  // Until this holds, the replica only listens.
  bool admitted() const { return in_view_ && !twin_ && !voters_in_doubt(); }
  // It was started with voters that its folder does not know. They may have changed while it was
  // away, so a peer can still confirm them.
  bool voters_in_doubt() const { return !identity_.knows(context_.voters); }

  void on_view(const View& view);
  void on_daemon_lost();
  void on_progress(Node node, const Progress& progress);
  void poll(bool has_majority);
  Duration uptime() const { return context_.now - started_; }

 private:
  const Context& context_;
  Identity& identity_;
  const Log& log_;
  Instant started_;
  Instant last_majority_;
  bool in_view_ = false;  // In a regular one.
  bool joined_ = false;
  // An older replica on this node, and since when. It may be a process that is about to end.
  std::optional<Member> twin_;
  Instant twin_since_;
};

void refuse_other_kind(bool log_is_plain, bool replica_is_plain);
[[noreturn]] void refuse_diverged(const Prefix& committed);

}  // namespace rondo::replica
