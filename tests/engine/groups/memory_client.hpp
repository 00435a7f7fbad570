#pragma once

#include <deque>
#include <string>

#include "engine/client/batch_builder.hpp"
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

  bool settled() const { return settled_ && submitted_.empty(); }
  bool detached() const { return detached_; }

 private:
  using Kind = engine::Submission::Kind;

  template <class T>
  struct Owned {
    T value;
    std::string group;
    std::string body;

    const T& view() {
      value.group = group;
      value.body = engine::bytes_of(body);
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
    auto& [whole, group, body] = posted_.emplace_back(notice, std::string(notice.group));
    whole.body_rest = {};
    body = engine::as_text(notice.body);
    for (const Bytes piece : notice.body_rest) body += engine::as_text(piece);
  }
  void detach() override { detached_ = true; }

  engine::Groups& groups_;
  engine::BatchBuilder batches_;
  std::deque<Owned<engine::Submission>> submitted_;
  std::deque<Owned<engine::Notice>> posted_;
  Owned<engine::Notice> reading_;
  engine::Submission nothing_;
  std::size_t waiting_ = 0;
  bool settled_ = true;
  bool detached_ = false;
};

}  // namespace rondo::test
