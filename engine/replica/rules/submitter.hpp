#pragma once

// A client's side of "exactly once, and in order".
//
// Commands are marked with an epoch, and replicas drop them in any other. Within an epoch Totem
// loses and repeats nothing. So whenever the client is in doubt it stops, and sends a resume
// record. That enters the log behind all of its commands that ever will, and its answer says which
// did, and names the epoch for sending the rest again.

#include <rondo/log_client.hpp>

#include "engine/replica/rules/outbox.hpp"
#include "engine/replica/rules/settings.hpp"

namespace rondo::replica {

class Submitter {
 public:
  // `node` is where its replies should come from, as in ClientHeader.
  Submitter(const Tuning& tuning, Host& host, Outbox& outbox, Node node);

  std::uint64_t id() const { return id_; }
  Status submit(std::string_view command);
  Status barrier();
  // A barrier that takes no id of the user's, and has no outcome. Once settled() has reached what
  // it gives, its position is known, unless the replicas have forgotten it.
  std::uint64_t private_barrier();
  std::optional<std::uint64_t> private_barrier_position() const { return private_position_; }
  // They last until the next call.
  std::span<const Outcome> take_outcomes();
  bool has_outcomes() const { return !outcomes_.empty(); }
  std::size_t reply_bytes() const { return reply_bytes_; }  // Of those outcomes.
  std::size_t pending() const {
    return submitted_ - settled_ - private_barriers_.size() + outcomes_.size();
  }
  std::uint64_t submitted() const { return submitted_; }
  std::uint64_t settled() const { return settled_; }

  void on_new_epoch(std::uint64_t epoch);
  void on_resumed(const Resumed& resumed);
  void on_reply(const Reply& reply, Bytes body);
  // Commands or replies may have been lost.
  void doubt();

  // Both send the commands that wait. poll() also gives up on replies that are late, so it is for
  // when all that has come has been read.
  void flush(Instant now);
  void poll(Instant now);
  Instant deadline(Instant now) const;
  // Lets the replicas forget this client.
  void close();

 private:
  // A whole message. It is in the log whole, or not at all.
  struct Proposed {
    RecordKind kind{};
    std::uint64_t first = 0;
    std::uint32_t count = 0;
    bool sealed = false;
    std::string message;

    std::uint64_t last() const { return first + count - 1; }
  };

  Proposed& open(RecordKind kind);
  void add_barrier();
  bool send(Proposed& proposed);
  void send_resume(Instant now);
  void settle(Outcome outcome);
  void release_settled();
  bool can_send() const;

  const Tuning& tuning_;
  Host& host_;
  Outbox& outbox_;
  std::uint64_t id_;
  Node node_;

  // Ids. Every one up to `settled_` has an outcome.
  std::uint64_t submitted_ = 0;
  std::uint64_t ever_sent_ = 0;
  std::uint64_t settled_ = 0;

  std::uint64_t outcomes_given_ = 0;
  std::deque<std::uint64_t> private_barriers_;
  std::optional<std::uint64_t> private_position_;

  std::deque<Proposed> queue_;  // Until they are settled.
  std::size_t sent_ = 0;        // How many of them need no sending in this epoch.
  std::size_t queued_bytes_ = 0;
  std::size_t sent_bytes_ = 0;
  std::size_t window_;
  std::vector<std::string> spare_;

  std::optional<std::uint64_t> epoch_;  // None while in doubt.
  std::uint64_t announced_ = 0;
  std::uint32_t attempt_ = 0;  // It rises with each doubt. All resumes of one attempt are alike.
  bool progressed_ = true;
  Instant retry_at_ = long_ago;
  Duration patience_;

  std::vector<Outcome> outcomes_;
  std::vector<Outcome> taken_;
  std::deque<std::string> replies_;  // What the outcomes point into.
  std::deque<std::string> taken_replies_;
  std::size_t reply_bytes_ = 0;
};

}  // namespace rondo::replica
