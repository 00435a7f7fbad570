#include "engine/client/batch_builder.hpp"

#include <algorithm>

#include "engine/groups/name.hpp"
#include "engine/groups/run.hpp"

namespace rondo::engine {
namespace {

template <Plain T>
void read_into(std::vector<T>& values, Reader& reader, std::size_t count) {
  for (std::size_t i = 0; i < count; ++i) values.push_back(reader.get<T>());
}

void append_members(std::vector<Member>& members, Bytes body) {
  Reader reader(body);
  read_into(members, reader, body.size() / sizeof(Member));
}

}  // namespace

void BatchBuilder::begin_batch() {
  batch_ = {};
  messages_.clear();
  stamps_.clear();
  if (!closed_) return;
  closed_ = false;
  left_.clear();
  joined_.clear();
}

void BatchBuilder::walk_run(std::size_t max_messages) {
  Bytes rest = run_.body;
  for (std::size_t room = max_messages - messages_.size(); room > 0; --room) {
    const RunMessage first = first_message(rest);
    if (first.extent == 0) {
      // Any remainder is its sender's scribble, and every reader drops the same.
      rest = {};
      break;
    }
    // Field by field: copying a struct that was just written in pieces stalls the processor.
    Message& message = messages_.emplace_back();
    message.group = run_.group;
    message.payload = {first.payload.data(), first.payload.size()};
    message.sender = run_.member;
    message.guarantee = Guarantee{run_.detail};
    rest = rest.subspan(first.extent);
  }
  run_.body = rest;
  if (!run_.stamp.empty()) add_stamps(messages_.size() - stamps_.size());
}

void BatchBuilder::add_stamps(std::size_t count) {
  for (; count > 0; --count, ++next_stamp_.position.index)
    last_position_ = stamps_.emplace_back(next_stamp_).position;
}

void BatchBuilder::take(const Notice& notice) {
  using Kind = Notice::Kind;
  if (!notice.stamp.empty()) next_stamp_ = Reader(notice.stamp).get<Stamp>();
  if (notice.kind == Kind::run) {
    run_ = notice;
  } else if (notice.kind == Kind::gap) {
    partial_.clear();
    take_gap(Reader(notice.body).get<GapHead>());
  } else if (notice.kind == Kind::ring) {
    take_ring(notice.body);
  } else if (notice.kind == Kind::health) {
    health_ = {notice.member.pid, notice.member.node, notice.detail != 0, as_text(notice.body)};
    batch_.health = &health_;
    closed_ = true;
  } else if (notice.kind == Kind::refused) {
    refused_ = notice.group;
    batch_.refused = &refused_;
    closed_ = true;
  } else if (notice.kind == Kind::present) {
    append_members(groups_[std::string(notice.group)].members, notice.body);
  } else if (const auto group = groups_.find(notice.group); group != groups_.end()) {
    // Only the part that completes a message has a stamp. An observer may lack the earlier ones.
    if (notice.kind == Kind::part && !take_part(group->second, notice) && !notice.stamp.empty())
      take_gap({next_stamp_.position, next_stamp_.position, 1});
    if (notice.kind == Kind::joined) take_joined(group->second, notice);
    if (notice.kind == Kind::arrived) append_members(group->second.arrived, notice.body);
    if (notice.kind == Kind::left) take_left(group, notice);
  }
}

// True if it completes a message. A part that does not continue what we hold belongs to an attempt
// that its sender will repeat.
bool BatchBuilder::take_part(const Group& group, const Notice& notice) {
  Reader reader(notice.body);
  const auto part = reader.get<PartHead>();
  const Bytes bytes = reader.rest();
  if (!reader.ok() || part.total > max_message_size) return false;
  if (part.offset == 0) {
    // The buffer of the last large message is free again, and already has its pages.
    std::vector<std::byte>& fresh = partial_[{&group, notice.member}] = std::move(large_);
    fresh.clear();
    fresh.reserve(part.total);
  }
  const auto held = partial_.find({&group, notice.member});
  if (held == partial_.end() || held->second.size() != part.offset) return false;
  held->second.insert(held->second.end(), bytes.begin(), bytes.end());
  if (held->second.size() < part.total) return false;
  large_ = std::move(held->second);
  partial_.erase(held);
  messages_.push_back({notice.group, large_, notice.member, Guarantee{notice.detail}});
  if (!notice.stamp.empty()) add_stamps(1);
  return closed_ = true;
}

void BatchBuilder::drop_partial(const Group& group) {
  auto at = partial_.lower_bound({&group, {}});
  while (at != partial_.end() && at->first.first == &group) at = partial_.erase(at);
}

void BatchBuilder::take_gap(const GapHead& missed) {
  if (missed.messages == 0) return;
  gap_ = {last_position_, Status::too_slow, missed.first, missed.last, missed.messages};
  batch_.gap = &gap_;
  closed_ = true;
}

void BatchBuilder::take_joined(Group& group, const Notice& notice) {
  const auto at = std::ranges::lower_bound(group.members, notice.member);
  if (at == group.members.end() || *at != notice.member) group.members.insert(at, notice.member);
  drop_partial(group);
  joined_.push_back({notice.member, Cause::joined});
  show_view(notice.group, group);
}

void BatchBuilder::take_left(GroupMap::iterator group, const Notice& notice) {
  std::erase(group->second.members, notice.member);
  left_.push_back({notice.member, Cause{notice.detail}});
  show_view(notice.group, group->second);
  if (!same_session(notice.member, self_)) return;
  drop_partial(group->second);
  groups_.erase(group);
}

void BatchBuilder::take_ring(Bytes body) {
  Reader reader(body);
  const auto head = reader.get<RingHead>();
  const Cluster next{
      {head.seq, head.representative}, {}, head.transitional != 0, head.quorate != 0};
  const bool same =
      !nodes_.empty() && next.ring == cluster_.ring && next.transitional == cluster_.transitional;
  // A join may repeat the configuration.
  if (same && next.quorate == cluster_.quorate) return;
  if (!same && !next.transitional) partial_.clear();
  nodes_.clear();
  stayed_.clear();
  read_into(nodes_, reader, head.nodes);
  read_into(stayed_, reader, head.stayed);
  cluster_ = next;
  cluster_.nodes = nodes_;
  cluster_.short_seq = reader.rest().empty() ? head.seq : reader.get<std::uint64_t>();
  views_due_ = groups_.begin();
  cluster_due_ = cluster_events_;
}

void BatchBuilder::notify_ring() {
  if (views_due_ == groups_.end()) {
    cluster_due_ = false;
    batch_.cluster = &cluster_;
    closed_ = true;
    return;
  }
  auto& [name, group] = *views_due_++;
  std::erase_if(group.members, [&](Member member) {
    if (std::ranges::binary_search(stayed_, member.node)) return false;
    left_.push_back({member, Cause::node_down});
    return true;
  });
  for (const Member member : group.arrived) {
    joined_.push_back({member, Cause::node_up});
    group.members.push_back(member);
  }
  group.arrived.clear();
  std::ranges::sort(group.members);
  show_view(name, group);
}

void BatchBuilder::show_view(std::string_view name, const Group& group) {
  name_ = name;
  members_ = group.members;
  departing_.clear();
  for (const Member member : members_) {
    if (!std::ranges::binary_search(nodes_, member.node)) departing_.push_back(member);
  }
  view_ = {
      name_,           members_, left_, joined_, departing_, cluster_.ring, cluster_.transitional,
      cluster_.quorate};
  batch_.view = &view_;
  closed_ = true;
}

}  // namespace rondo::engine
