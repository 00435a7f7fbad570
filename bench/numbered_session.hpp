#pragma once

#include <array>
#include <stdexcept>
#include <vector>

#include <rondo/session.hpp>

#include "apps/rondo/messaging.hpp"
#include "srp/bytes.hpp"

namespace rondo::bench {

// A member of one group that sends numbered messages, and checks the number, size and last byte of
// each that it receives. It never waits, so its thread can also poll an engine.
class NumberedSession {
 public:
  NumberedSession(Session session, std::size_t size, Guarantee guarantee = Guarantee::agreed)
      : session_(std::move(session)), text_(size), guarantee_(guarantee) {
    cli::require(session_.join(group));
  }

  // False if the queue is full. `last` tells the receivers that no more will come.
  bool send(bool last = false) {
    text_.back() = static_cast<std::byte>(sent_);
    Writer{text_}.put(last ? sent_ | last_bit : sent_);
    const Status status = session_.send(group, text_, guarantee_);
    if (status == Status::full) return false;
    if (status != Status::ok) cli::require(status);
    ++sent_;
    return true;
  }
  void send_burst(std::size_t bytes) {
    for (std::size_t offered = 0; offered < bytes && send();) offered += text_.size();
  }

  // True if more may be waiting.
  bool receive(Timeout timeout = no_wait) {
    const Batch& batch = session_.receive(timeout, batch_size);
    if (is_final(batch.status)) cli::require(batch.status);
    for (const Message& message : batch.messages) {
      From& from = from_.at(message.sender.node);
      const auto number = Reader{message.payload}.get<std::uint64_t>();
      if ((number & ~last_bit) != from.count++ || message.payload.size() != text_.size() ||
          message.payload.back() != static_cast<std::byte>(number)) {
        throw std::runtime_error("A message was wrong or out of turn.");
      }
      from.ended = number >= last_bit;
    }
    if (batch.view != nullptr) members_ = batch.view->members.size();
    return batch.messages.size() == batch_size;
  }

  std::uint64_t sent() const { return sent_; }
  std::uint64_t received(std::uint32_t node) const { return from_[node].count; }
  bool ended(std::uint32_t node) const { return from_[node].ended; }
  std::size_t members() const { return members_; }

 private:
  static constexpr std::string_view group = "n";
  static constexpr std::size_t batch_size = 1024;
  static constexpr std::uint64_t last_bit = std::uint64_t{1} << 63;

  struct From {
    std::uint64_t count = 0;
    bool ended = false;
  };

  Session session_;
  std::vector<std::byte> text_;
  Guarantee guarantee_;
  std::uint64_t sent_ = 0;
  std::array<From, 65> from_{};  // By node id.
  std::size_t members_ = 0;
};

}  // namespace rondo::bench
