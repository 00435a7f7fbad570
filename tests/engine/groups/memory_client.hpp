#pragma once

#include <deque>
#include <string>

#include "engine/client/batch_builder.hpp"
#include "engine/groups/gap_counter.hpp"
#include "engine/groups/groups.hpp"

namespace rondo::test {

// A client of the pure groups, with plain containers where a session has shared memory. It reads
// through the client library's own BatchBuilder.
class MemoryClient final : public engine::Client {
 public:
  // `member.connection` must differ, modulo max_clients, from that of any client not yet dismissed.
  MemoryClient(engine::Groups& groups, Member member, bool cluster_events = false)
      : Client(member, cluster_events), groups_(groups), batches_(member, cluster_events) {
    groups_.attach(*this);
  }

  void join(std::string_view group) { submit({.kind = Kind::join}, group); }
  void leave(std::string_view group) { submit({.kind = Kind::leave}, group); }
  void exit() { submit({.kind = Kind::end}); }
  void set_slow(bool slow) { groups_.set_slow(*this, slow); }
  void report_read(std::size_t bytes) { groups_.report_read(*this, bytes); }
  // As an observer that falls behind, or catches up.
  void set_skipping(bool skipping) {
    skipping_ = skipping;
    if (!skipping) close_gap();
  }

  void send(std::string_view group, std::string_view payload,
            Guarantee guarantee = Guarantee::agreed) {
    if (payload.size() <= engine::small_message_max) {
      std::string prefix(engine::prefix_for(payload.size()), '\0');
      engine::put_prefix(reinterpret_cast<std::byte*>(prefix.data()), prefix.size(),
                         payload.size());
      submit({.kind = Kind::run,
              .guarantee = guarantee,
              .messages = 1,
              .prefixes = static_cast<std::uint16_t>(prefix.size())},
             group, prefix + std::string(payload));
    } else {
      send_in_parts(group, payload, guarantee);
    }
  }
  // As a large message, whatever its size above zero.
  void send_in_parts(std::string_view group, std::string_view payload,
                     Guarantee guarantee = Guarantee::agreed) {
    submit({.kind = Kind::large, .guarantee = guarantee}, group, std::string(payload));
  }

  // One event, or `timed_out` if there is none.
  const Batch& receive() {
    Batch& batch = batches_.gather(1, [&]() -> std::optional<engine::Notice> {
      if (posted_.empty()) return std::nullopt;
      reading_ = std::move(posted_.front());
      posted_.pop_front();
      return reading_.view();
    });
    if (batches_.empty()) batch.status = Status::timed_out;
    return batch;
  }

  bool has_notices() const { return !posted_.empty(); }
  bool settled() const { return settled_ && submitted_.empty(); }
  // The position of every message that it was posted, skipped or not, for a test to tick off.
  std::deque<Position> due;
  std::optional<Cause> evicted() const { return evicted_; }
  bool detached() const { return detached_; }

 private:
  using Kind = engine::Submission::Kind;

  template <class T>
  struct Owned {
    T value;
    std::string group;
    std::string body;
    std::string stamp;

    const T& view() {
      value.group = group;
      value.body = engine::bytes_of(body);
      if constexpr (requires { value.stamp; }) value.stamp = engine::bytes_of(stamp);
      return value;
    }
  };

  void submit(const engine::Submission& submission, std::string_view group = {},
              std::string body = {}) {
    submitted_.push_back({submission, std::string(group), std::move(body)});
    waiting_ += submitted_.back().body.size() + 1;
    groups_.ready(*this);
  }

  const engine::Submission& peek() override {
    return submitted_.empty() ? nothing_ : submitted_.front().view();
  }
  void release() override {
    waiting_ -= submitted_.front().body.size() + 1;
    submitted_.pop_front();
    settled_ = false;
  }
  std::size_t waiting() const override { return waiting_; }
  void settle() override { settled_ = true; }
  void post(const engine::Notice& notice) override {
    Position position = Reader(notice.stamp).get<Stamp>().position;
    for (int i = 0; i < notice.messages; ++i, ++position.index) due.push_back(position);
    if (skipping_ && engine::GapCounter::may_skip(notice)) return gaps_.skip(notice);
    close_gap();
    keep(notice);
  }
  void close_gap() {
    gaps_.close([this](const engine::Notice& gap) { keep(gap); });
  }
  void keep(const engine::Notice& notice) {
    auto& [whole, group, body, stamp] = posted_.emplace_back(notice, std::string(notice.group));
    whole.body_rest = {};
    stamp = engine::as_text(notice.stamp);
    body = engine::as_text(notice.body);
    for (const Bytes piece : notice.body_rest) body += engine::as_text(piece);
  }
  // No call may re-enter the groups, so it is for the test to make it exit.
  void evict(Cause cause) override { evicted_ = cause; }
  void detach() override { detached_ = true; }

  engine::Groups& groups_;
  engine::BatchBuilder batches_;
  std::deque<Owned<engine::Submission>> submitted_;
  std::deque<Owned<engine::Notice>> posted_;
  Owned<engine::Notice> reading_;
  engine::Submission nothing_;
  engine::GapCounter gaps_;
  bool skipping_ = false;
  std::optional<Cause> evicted_;
  std::size_t waiting_ = 0;
  bool settled_ = true;
  bool detached_ = false;
};

}  // namespace rondo::test
