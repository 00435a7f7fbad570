#pragma once

// One connection to a daemon, with both its halves. An ordinary session is this and no more.

#include "engine/client/receiver.hpp"
#include "engine/client/sender.hpp"

namespace rondo::engine {

struct Connection {
  // The daemon's answer comes on `greeted`. Throws ConnectError.
  Connection(OwnedFd greeted, const SessionSettings& settings)
      : link(std::move(greeted), settings.required_features()),
        sender(link, settings),
        receiver(link, settings) {}

  bool quorate() const {
    return link.end_status() == Status::ok &&
           link.header().quorate.load(std::memory_order_relaxed) != 0;
  }

  const Batch& receive(Timeout timeout, std::size_t max_messages) {
    const Batch& batch = receiver.receive(timeout, max_messages);
    if (batch.refused != nullptr) sender.answered(*batch.refused, true);
    if (batch.view != nullptr && accepts_join(*batch.view, link.self()))
      sender.answered(batch.view->group, false);
    return batch;
  }

  DaemonLink link;
  SessionSender sender;
  SessionReceiver receiver;
};

}  // namespace rondo::engine
