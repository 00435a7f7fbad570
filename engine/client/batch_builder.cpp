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
}

void BatchBuilder::take(const Notice& notice) {
  using Kind = Notice::Kind;
  if (notice.kind == Kind::run) {
    run_ = notice;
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
    if (notice.kind == Kind::part) take_part(group->second, notice);
    if (notice.kind == Kind::joined) take_joined(group->second, notice);
    if (notice.kind == Kind::arrived) append_members(group->second.arrived, notice.body);
    if (notice.kind == Kind::left) take_left(group, notice);
  }
}

// A part that does not continue what we hold belongs to an attempt that its sender will repeat.
void BatchBuilder::take_part(Group& group, const Notice& notice) {
  Reader reader(notice.body);
  const auto part = reader.get<PartHead>();
  const Bytes bytes = reader.rest();
  if (!reader.ok() || part.total > max_message_size) return;
  if (part.offset == 0) {
    // The buffer of the last large message is free again, and already has its pages.
    std::vector<std::byte>& fresh = group.partial[notice.member] = std::move(large_);
    fresh.clear();
    fresh.reserve(part.total);
  }
  const auto held = group.partial.find(notice.member);
  if (held == group.partial.end() || held->second.size() != part.offset) return;
  held->second.insert(held->second.end(), bytes.begin(), bytes.end());
  if (held->second.size() < part.total) return;
  large_ = std::move(held->second);
  group.partial.erase(held);
  messages_.push_back({notice.group, large_, notice.member, Guarantee{notice.detail}});
  closed_ = true;
}

void BatchBuilder::take_joined(Group& group, const Notice& notice) {
  const auto at = std::ranges::lower_bound(group.members, notice.member);
  if (at == group.members.end() || *at != notice.member) group.members.insert(at, notice.member);
  group.partial.clear();
  joined_.push_back({notice.member, Cause::joined});
  show_view(notice.group, group);
}

void BatchBuilder::take_left(GroupMap::iterator group, const Notice& notice) {
  std::erase(group->second.members, notice.member);
  left_.push_back({notice.member, Cause{notice.detail}});
  show_view(notice.group, group->second);
  if (same_session(notice.member, self_)) groups_.erase(group);
}

void BatchBuilder::take_ring(Bytes body) {
  Reader reader(body);
  const auto head = reader.get<RingHead>();
  const Cluster next{
      {head.seq, head.representative}, {}, head.transitional != 0, head.quorate != 0};
  const bool same =
      !nodes_.empty() && next.ring == cluster_.ring && next.transitional == cluster_.transitional;
  // Every join repeats the configuration.
  if (same && next.quorate == cluster_.quorate) return;
  if (!same && !next.transitional) {
    for (auto& [name, group] : groups_) group.partial.clear();
  }
  nodes_.clear();
  stayed_.clear();
  read_into(nodes_, reader, head.nodes);
  read_into(stayed_, reader, head.stayed);
  cluster_ = next;
  cluster_.nodes = nodes_;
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
