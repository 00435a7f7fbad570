#pragma once

// The real session and clocks.

#include <random>
#include <utility>

#include <rondo/log_client.hpp>

#include "engine/ipc/yield_streak.hpp"
#include "engine/replica/direct_replies.hpp"
#include "engine/replica/rules/host.hpp"

namespace rondo::replica {

class SessionHost final : public Host {
 public:
  explicit SessionHost(const LogAddress& address, LogSink log = {});

  Member self() const override { return session_.self(); }
  void join(std::string_view group) override;
  bool send(std::string_view group, Bytes message) override;
  void listen_directly(std::uint64_t client) override;
  bool send_directly(std::uint64_t client, Bytes message) override {
    return direct_sender_.send(client, message, now());
  }
  // These two throw LogError once the session is over for good.
  const Batch* receive() override;
  // Until something can be received, or wake() is called.
  void wait(Instant until);

  Instant now() override { return std::chrono::steady_clock::now(); }
  Timestamp wall_clock() override { return std::chrono::system_clock::now(); }
  std::uint64_t random() override { return random_(); }
  void log(LogLevel level, std::string_view line) override;

  void wake() noexcept;
  // Whether wake() has been called since this was last asked.
  bool take_wake() { return std::exchange(woken_, false); }
  int descriptor();

  Instant deadline_after(Timeout timeout) {
    return timeout >= never.time_since_epoch() ? never : now() + timeout;
  }

 private:
  // What is left of the news that ended the last wait. It spares receive() its system calls.
  enum class Found : std::uint8_t { unknown, only_direct_reply, nothing };

  const Batch* next_batch(Timeout timeout);
  const Batch* batch_of(Bytes direct_reply);
  void wait_for_either(Instant until);
  bool look_for_either(Timeout timeout);
  Timeout time_until(Instant until) {
    return until >= never ? forever : std::max<Timeout>(until - now(), no_wait);
  }

  Session session_;
  LogSink log_;
  std::mt19937_64 random_;
  const Batch* waiting_ = nullptr;
  bool woken_ = false;
  // A send may have been lost. Nothing more is sent until the rules have been told of a gap.
  bool interrupted_ = false;
  Gap gap_{.cause = Status::too_slow};
  Batch gap_batch_{.gap = &gap_};

  DirectSender direct_sender_;
  std::optional<DirectReceiver> direct_receiver_;  // A client's.
  bool watches_session_ = false;                   // In its descriptor.
  engine::OwnedFd alarm_;            // For wake(), which the session's descriptor does not show.
  engine::YieldStreak streak_;       // It only limits the time between two sleeps.
  Instant shared_until_ = long_ago;  // The core counts as shared.
  Found found_ = Found::unknown;
  Message direct_reply_;
  Batch direct_batch_{.messages = {&direct_reply_, 1}};
};

}  // namespace rondo::replica
