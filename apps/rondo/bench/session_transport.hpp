#pragma once

#include <algorithm>
#include <utility>
#include <vector>

#include <rondo/session.hpp>

#include "apps/rondo/bench/transport.hpp"
#include "apps/rondo/messaging.hpp"

namespace rondo::bench {

class SessionTransport : public Transport {
 public:
  explicit SessionTransport(Session session) : session_(std::move(session)) {
    cli::require(session_.join(group_name));
  }

  Peer self() const override { return {session_.self().node, session_.self().pid}; }

  bool send(Bytes head, Bytes body) override {
    const std::size_t size = head.size() + body.size();
    MutableBytes buffer;
    const Status status = session_.claim(group_name, size, buffer);
    if (status == Status::full) return false;
    cli::require(status);
    Writer writer(buffer);
    writer.put_bytes(head);
    writer.put_bytes(body);
    cli::require(session_.commit(size));
    return true;
  }

  void receive(Listener& listener, Duration timeout) override {
    for (int round = 0; round < batches_max; ++round) {
      const Batch& batch = session_.receive(std::exchange(timeout, no_wait), batch_size);
      if (batch.status == Status::timed_out) return;
      cli::require(batch.status);
      if (batch.refused != nullptr) cli::require(Status::too_many_groups);
      for (const Message& message : batch.messages) {
        listener.on_message({message.sender.node, message.sender.pid}, message.payload);
      }
      if (batch.view != nullptr) tell(listener, *batch.view);
      if (batch.messages.size() < batch_size) return;
    }
  }

 private:
  static constexpr std::size_t batch_size = 128;
  static constexpr int batches_max = 64;

  // Departures go first. A member that is in both lists was away, and has missed messages.
  static void tell(Listener& listener, const View& view) {
    if (!view.left.empty()) listener.on_members(peers_of(view, view.joined));
    listener.on_members(peers_of(view, {}));
  }

  static std::vector<Peer> peers_of(const View& view, std::span<const Change> except) {
    std::vector<Peer> peers;
    for (const Member& member : view.members) {
      if (std::ranges::count(except, member, &Change::member) == 0)
        peers.push_back({member.node, member.pid});
    }
    return peers;
  }

  Session session_;
};

}  // namespace rondo::bench
