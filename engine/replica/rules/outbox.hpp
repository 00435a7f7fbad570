#pragma once

// The groups of one log, and the messages that wait for room in the session's queue.

#include <deque>

#include "engine/replica/rules/host.hpp"
#include "engine/replica/rules/messages.hpp"

namespace rondo::replica {

class GroupNames {
 public:
  // Throws LogError unless a log can have that name.
  explicit GroupNames(std::string_view log);

  const std::string& replicas() const { return replicas_; }
  const std::string& clients() const { return clients_; }
  std::string replica(Node node) const;
  std::string client(std::uint64_t id) const;

 private:
  std::string log_;
  std::string replicas_;
  std::string clients_;
};

class Outbox {
 public:
  Outbox(Host& host, std::string_view log) : host_(host), groups_(log) {}

  const GroupNames& groups() const { return groups_; }

  void send(const std::string& group, const auto& message, Bytes body = {}) {
    encode(message, body);
    send_or_queue(group);
  }
  void to_replicas(const auto& message, Bytes body = {}) {
    send(groups_.replicas(), message, body);
  }
  void to_client(std::uint64_t client, const auto& message, Bytes body = {}) {
    send(groups_.client(client), message, body);
  }
  // It may overtake what was sent to that client before.
  void to_local_client(std::uint64_t client, const auto& message, Bytes body) {
    encode(message, body);
    if (!host_.send_directly(client, bytes_of(scratch_))) send_or_queue(groups_.client(client));
  }

  // For a sender that keeps its own queue. False if there is no room.
  bool try_send(Bytes message) { return queue_.empty() && host_.send(groups_.replicas(), message); }

  void drain();
  void clear();
  bool empty() const { return queue_.empty(); }
  // Work that would add much to it should wait.
  bool congested() const { return bytes_ >= congested_bytes; }

 private:
  static constexpr std::size_t congested_bytes = 1 << 20;
  // Beyond this, messages are dropped. Whoever waits for one asks again.
  static constexpr std::size_t capacity = 24 << 20;

  template <Plain M>
  void encode(const M& message, Bytes body) {
    scratch_.clear();
    put(scratch_, Envelope{.kind = M::kind}, message);
    scratch_ += as_text(body);
  }
  void send_or_queue(const std::string& group);

  Host& host_;
  GroupNames groups_;
  std::string scratch_;
  std::deque<std::pair<std::string, std::string>> queue_;  // The group, and the message.
  std::size_t bytes_ = 0;
};

}  // namespace rondo::replica
