#include "engine/services/quorum_service.hpp"

namespace rondo::engine {
namespace {

// Without a nodelist, ids may come and go for ever.
constexpr std::size_t known_nodes_max = 4 * srp::max_nodes;

std::uint32_t saturated(std::uint64_t votes) {
  return static_cast<std::uint32_t>(std::min<std::uint64_t>(votes, UINT32_MAX));
}

// The voters of `ring` that `other` has not had all along.
std::vector<std::uint32_t> not_kept(const QuorumState& ring, const QuorumState& other) {
  std::vector<std::uint32_t> ids;
  for (const Voter& voter : ring.voters()) {
    if (!other.has_kept(voter)) ids.push_back(static_cast<std::uint32_t>(voter.id));
  }
  return ids;
}

}  // namespace

void QuorumService::serve(const ServiceRequest& request) {
  const CallerId caller = request.caller;
  FieldReader arguments(request.arguments);
  switch (request.call) {
    case Call::quorum_type:
      return callers_.reply(caller, Outcome::ok, pack(saturated(facts_.quorum.expected_votes)));
    case Call::quorate:
      return callers_.reply(caller, Outcome::ok, pack(std::uint32_t{state_.tally.quorate}));
    case Call::track_quorum:
      return callers_.reply(caller, track(caller, arguments));
    case Call::untrack_quorum:
      return callers_.reply(caller, trackers_.erase(caller) > 0 ? Outcome::ok : Outcome::not_found);
    case Call::vote_info:
      return give_info(caller, arguments.get<srp::NodeId>());
    case Call::set_expected:
      return commands_.run(request, {.kind = NodeCommand::Kind::set_expected,
                                     .value = arguments.get<std::uint32_t>()});
    case Call::set_votes:
      return commands_.run(request, {.kind = NodeCommand::Kind::set_votes,
                                     .node = arguments.get<srp::NodeId>(),
                                     .value = arguments.get<std::uint32_t>()});
    default:
      if (request.call > Call::device_master_wins)
        return callers_.reply(caller, Outcome::unsupported);
      return device_.serve(request);
  }
}

Outcome QuorumService::track(CallerId caller, FieldReader arguments) {
  using namespace quorum_tracking;
  const auto flags = arguments.get<std::uint32_t>();
  const auto context = arguments.get<std::uint64_t>();
  if ((flags & (current | changes)) != 0) {
    post(caller, context, ServiceEvent::nodes, nodes_event(state_));
    post(caller, context, ServiceEvent::quorum, quorum_event());
  }
  if (trackers_.contains(caller)) return Outcome::exists;
  if ((flags & (changes | changes_only)) != 0) trackers_[caller] = context;
  return Outcome::ok;
}

void QuorumService::give_info(CallerId caller, srp::NodeId node) {
  if (node == srp::NodeId::nobody) node = facts_.self;
  const auto known = known_.find(node);
  if (known == known_.end()) return callers_.reply(caller, Outcome::not_found);
  Vote vote = known->second;
  if (node == facts_.self) vote.device = state_.own_device;
  if (standing(node).state == NodeState::dead) vote.device = {};
  const VoteInfo info{.node = standing(node),
                      .votes = vote.votes,
                      .expected = vote.expected,
                      .highest_expected = saturated(state_.tally.expected),
                      .present = saturated(state_.tally.present),
                      .needed = saturated(state_.tally.needed),
                      .flags = flags_of(vote),
                      .device_votes = facts_.quorum.device_votes};
  callers_.reply(caller, Outcome::ok, pack(info, device_.name()));
}

std::uint32_t QuorumService::flags_of(const Vote& vote) const {
  const QuorumSettings& settings = facts_.quorum;
  std::uint32_t flags = 0;
  for (const auto& [flag, on] :
       {std::pair{VoteInfo::quorate, state_.tally.quorate},
        {VoteInfo::two_node, state_.tally.two_node},
        {VoteInfo::wait_for_all, settings.wait_for_all},
        {VoteInfo::last_man_standing, settings.last_man_standing},
        {VoteInfo::tie_breaker, settings.tie_breaker.rule != TieBreaker::Rule::none},
        {VoteInfo::allow_downscale, settings.allow_downscale},
        {VoteInfo::device_registered, vote.device.vote != DeviceVote::unregistered},
        {VoteInfo::device_alive, vote.device.alive()},
        {VoteInfo::device_cast, vote.device.vote == DeviceVote::cast},
        {VoteInfo::master_wins, vote.device.master_wins != 0}}) {
    if (on) flags |= flag;
  }
  return flags;
}

NodeStanding QuorumService::standing(srp::NodeId node) const {
  const auto voter = std::ranges::find(state_.voters(), node, &Voter::id);
  const auto id = static_cast<std::uint32_t>(node);
  if (voter == state_.voters().end()) return {id, NodeState::dead};
  return {id, voter->vote.leaving != 0 ? NodeState::leaving : NodeState::member};
}

void QuorumService::take(const QuorumState& before) {
  remember_voters();
  if (state_.ring != before.ring) {
    post_to_all(ServiceEvent::nodes, nodes_event(before));
    quorum_due_ = true;
  }
  const bool rose = before.size > 0 && state_.tally.expected > before.tally.expected;
  if (rose || state_.expected_sets != before.expected_sets)
    post_to_all(ServiceEvent::expected, pack(saturated(state_.tally.expected)));
  if (!state_.tally.awaits_device && (quorum_due_ || quorate_ != state_.tally.quorate)) {
    quorum_due_ = false;
    quorate_ = state_.tally.quorate;
    post_to_all(ServiceEvent::quorum, quorum_event());
  }
  device_.answer_calls();
}

void QuorumService::remember_voters() {
  for (const Voter& voter : state_.voters()) known_[voter.id] = voter.vote;
  for (auto at = known_.begin(); known_.size() > known_nodes_max;)
    at = standing(at->first).state == NodeState::dead ? known_.erase(at) : std::next(at);
}

std::vector<std::uint32_t> QuorumService::members() const { return not_kept(state_, {}); }

std::string QuorumService::nodes_event(const QuorumState& before) const {
  return pack(shown_ring(state_), members(), not_kept(state_, before), not_kept(before, state_));
}

// In corosync's order: the others, this node, and the device.
std::string QuorumService::quorum_event() const {
  std::vector<NodeStanding> nodes;
  for (const auto& [id, vote] : known_) {
    if (id != facts_.self) nodes.push_back(standing(id));
  }
  nodes.push_back(standing(facts_.self));
  if (!device_.name().empty()) nodes.emplace_back();
  return pack(shown_ring(state_), std::uint32_t{state_.tally.quorate}, members(), nodes);
}

void QuorumService::post(CallerId caller, std::uint64_t context, ServiceEvent kind,
                         const std::string& fields) {
  callers_.post(caller, pack(kind, context) + fields);
}

void QuorumService::post_to_all(ServiceEvent kind, const std::string& fields) {
  for (const auto& [caller, context] : trackers_) post(caller, context, kind, fields);
}

}  // namespace rondo::engine
