#include "engine/replica/rules/submitter.hpp"

#include <utility>

namespace rondo::replica {
namespace {

constexpr std::size_t proposal_head = sizeof(Envelope) + sizeof(Proposal) + sizeof(ClientHeader);
constexpr std::size_t spare_buffers_max = 32;

}  // namespace

Submitter::Submitter(const Tuning& tuning, Host& host, Outbox& outbox, Node node)
    : tuning_(tuning),
      host_(host),
      outbox_(outbox),
      id_(host.random()),
      node_(node),
      window_(tuning.window),
      patience_(tuning.retry) {}

Submitter::Proposed& Submitter::open(RecordKind kind) {
  if (!queue_.empty()) queue_.back().sealed = true;
  Proposed& proposed = queue_.emplace_back(Proposed{kind, submitted_ + 1});
  if (!spare_.empty()) {
    proposed.message = std::move(spare_.back());
    spare_.pop_back();
  }
  proposed.message.resize(proposal_head);
  queued_bytes_ += proposal_head;
  return proposed;
}

Status Submitter::submit(std::string_view command) {
  if (command.size() > max_command_size) return Status::message_too_large;
  if (!queue_.empty() && queued_bytes_ >= window_) return Status::full;
  const std::size_t size = sizeof(std::uint32_t) + command.size();
  const bool fits = !queue_.empty() && !queue_.back().sealed &&
                    queue_.back().message.size() + size <= tuning_.batch;
  Proposed& proposed = fits ? queue_.back() : open(RecordKind::commands);
  put_text(proposed.message, command);
  ++proposed.count;
  queued_bytes_ += size;
  ++submitted_;
  return Status::ok;
}

Status Submitter::barrier() {
  if (!queue_.empty() && queued_bytes_ >= window_) return Status::full;
  add_barrier();
  return Status::ok;
}

std::uint64_t Submitter::private_barrier() {
  // One that has not been sent yet serves as well, so callers that time out do not pile them up.
  const bool reusable = !private_barriers_.empty() && private_barriers_.back() == submitted_ &&
                        submitted_ > ever_sent_;
  if (reusable) return submitted_;
  add_barrier();
  return private_barriers_.emplace_back(submitted_);
}

void Submitter::add_barrier() {
  Proposed& proposed = open(RecordKind::barrier);
  proposed.count = 1;
  proposed.sealed = true;
  ++submitted_;
}

std::span<const Outcome> Submitter::take_outcomes() {
  taken_.clear();
  taken_replies_.clear();
  taken_.swap(outcomes_);
  taken_replies_.swap(replies_);
  reply_bytes_ = 0;
  return taken_;
}

void Submitter::doubt() {
  if (epoch_) ++attempt_;
  epoch_.reset();
  retry_at_ = long_ago;
  patience_ = tuning_.retry;
}

void Submitter::on_new_epoch(std::uint64_t epoch) {
  if (std::exchange(announced_, epoch) != epoch && epoch_ != epoch) doubt();
}

void Submitter::on_resumed(const Resumed& resumed) {
  if (epoch_ || resumed.attempt != attempt_ || resumed.last > ever_sent_) return;
  while (settled_ < std::min(resumed.forgotten, resumed.last))
    settle({.result = Outcome::Result::unknown});
  release_settled();
  sent_ = sent_bytes_ = 0;
  for (; sent_ < queue_.size() && queue_[sent_].first <= resumed.last; ++sent_)
    sent_bytes_ += queue_[sent_].message.size();
  epoch_ = resumed.epoch;
  window_ = resumed.window;
  progressed_ = true;
  // The answer was overtaken by an election.
  if (resumed.epoch < announced_) {
    announced_ = resumed.epoch;
    doubt();
  }
}

void Submitter::on_reply(const Reply& reply, Bytes body) {
  const std::uint64_t end = reply.id + reply.count;
  if (end <= settled_ + 1 || end > ever_sent_ + 1) return;
  if (reply.id > settled_ + 1) {
    if (epoch_) doubt();
    return;
  }
  reply_bytes_ += body.size();
  Reader replies{body.empty() ? body : bytes_of(replies_.emplace_back(as_text(body)))};
  Outcome outcome{
      .result = reply.lost != 0 ? Outcome::Result::reply_lost : Outcome::Result::applied,
      .position = reply.position};
  for (std::uint64_t id = reply.id; id < end; ++id, ++outcome.position) {
    if (!body.empty()) outcome.reply = get_text(replies);
    if (id > settled_) settle(outcome);
  }
  release_settled();
  window_ = reply.window;
  progressed_ = true;
}

void Submitter::settle(Outcome outcome) {
  ++settled_;
  if (!private_barriers_.empty() && private_barriers_.front() == settled_) {
    private_barriers_.pop_front();
    private_position_ = outcome.position;
    if (outcome.result == Outcome::Result::unknown) private_position_.reset();
    return;
  }
  outcome.id = ++outcomes_given_;
  outcomes_.push_back(outcome);
}

void Submitter::release_settled() {
  for (; !queue_.empty() && queue_.front().last() <= settled_; queue_.pop_front()) {
    std::string& message = queue_.front().message;
    queued_bytes_ -= message.size();
    if (sent_ > 0) {
      --sent_;
      sent_bytes_ -= message.size();
    }
    // Only a buffer that was well used is kept, so that small batches do not hold large ones.
    if (spare_.size() < spare_buffers_max && message.capacity() <= 2 * tuning_.batch &&
        message.capacity() <= 4 * message.size()) {
      spare_.push_back(std::move(message));
    }
  }
}

bool Submitter::can_send() const {
  return epoch_ && sent_ < queue_.size() && (sent_ == 0 || sent_bytes_ < window_);
}

void Submitter::flush(Instant now) {
  if (queue_.empty()) {
    progressed_ = true;
    return;
  }
  if (std::exchange(progressed_, false) && epoch_) {
    patience_ = tuning_.retry;
    retry_at_ = now + patience_;
  }
  if (now >= retry_at_) return;
  while (can_send() && send(queue_[sent_])) sent_bytes_ += queue_[sent_++].message.size();
}

void Submitter::poll(Instant now) {
  flush(now);
  if (!queue_.empty() && now >= retry_at_) send_resume(now);
}

bool Submitter::send(Proposed& proposed) {
  const bool takes_positions = proposed.kind == RecordKind::commands;
  Writer head{std::as_writable_bytes(std::span{proposed.message})};
  head.put(Envelope{.kind = Kind::proposal},
           Proposal{.epoch = *epoch_,
                    .time = host_.wall_clock().time_since_epoch().count(),
                    .count = takes_positions ? proposed.count : 0,
                    .record = proposed.kind},
           ClientHeader{.client = id_, .id = proposed.first, .received = settled_, .node = node_});
  if (!outbox_.try_send(bytes_of(proposed.message))) return false;
  proposed.sealed = true;
  ever_sent_ = std::max(ever_sent_, proposed.last());
  return true;
}

void Submitter::send_resume(Instant now) {
  // If time has run out, the replica that should answer may be stuck.
  const bool timed_out = retry_at_ != long_ago;
  if (epoch_) ++attempt_;
  epoch_.reset();
  const ClientHeader header{
      .client = id_,
      .id = ever_sent_,
      .received = settled_,
      .node = timed_out && node_ != ClientHeader::embedded ? ClientHeader::anyone : node_,
      .attempt = attempt_};
  if (!timed_out || outbox_.empty()) {
    outbox_.to_replicas(Proposal{.time = host_.wall_clock().time_since_epoch().count(),
                                 .record = RecordKind::resume},
                        bytes_of(header));
  }
  retry_at_ = now + patience_;
  patience_ = std::min(2 * patience_, tuning_.silence);
}

Instant Submitter::deadline(Instant now) const {
  if (queue_.empty()) return never;
  return can_send() ? std::min(retry_at_, now + tuning_.pause) : retry_at_;
}

void Submitter::close() {
  if (ever_sent_ == 0) return;
  outbox_.to_replicas(Proposal{.record = RecordKind::close}, bytes_of(ClientHeader{.client = id_}));
}

}  // namespace rondo::replica
