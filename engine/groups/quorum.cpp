#include "engine/groups/quorum.hpp"

#include <tuple>

namespace rondo::engine {
namespace {

template <class Voters>
auto* find_voter(Voters voters, srp::NodeId id) {
  const auto found = std::ranges::find(voters, id, &Voter::id);
  return found != voters.end() ? &*found : nullptr;
}

void set_expected(Vote& vote, std::uint64_t expected) {
  vote.expected = static_cast<std::uint32_t>(std::min<std::uint64_t>(expected, UINT32_MAX));
  vote.adjusted = 1;
}

// Members differ over it while a reload goes round.
srp::NodeId common_tie_breaker(std::span<const Voter> voters) {
  const srp::NodeId first = voters.front().vote.next_tie_breaker;
  const auto agrees = [&](const Voter& voter) { return voter.vote.next_tie_breaker == first; };
  return std::ranges::all_of(voters, agrees) ? first : srp::NodeId::nobody;
}

// Votes that have once been present count as expected from then on.
void expect_those_present(std::span<Voter> voters) {
  const std::uint64_t present = count_votes(voters, true).present;
  for (Voter& voter : voters) {
    if (voter.vote.expected != 0 && voter.vote.expected < present)
      set_expected(voter.vote, present);
  }
}

}  // namespace

Quorum::Quorum(srp::NodeId self, const QuorumSettings& settings, QuorumMemory memory,
               NodeCommands& commands)
    : self_(self), settings_(settings), memory_(memory), commands_(commands) {
  start_afresh();
}

bool Quorum::reconfigure(const QuorumSettings& settings) {
  settings_.timers = settings.timers;
  if (settings == settings_) return false;
  if (settings.expected_votes != settings_.expected_votes) memory_.highest_expected = 0;
  settings_ = settings;
  start_afresh();
  return true;
}

void Quorum::start_afresh() {
  const bool tracks = settings_.track_expected && settings_.expected_votes != 0;
  own_ = {.votes = settings_.votes,
          .expected = std::max(settings_.expected_votes, tracks ? memory_.highest_expected : 0),
          .two_node = settings_.two_node,
          .wait_for_all = settings_.wait_for_all,
          .ring_number = own_.ring_number,
          .revision = own_.revision + 1,
          .configured = settings_.expected_votes,
          .device_votes = settings_.device_votes,
          .next_tie_breaker = settings_.tie_breaker.choose(next_members_),
          .last_man_standing = settings_.last_man_standing,
          .expected_is_floor = settings_.expected_is_floor};
}

Vote Quorum::own_vote() const {
  Vote vote = own_;
  vote.device = state_.own_device;
  vote.leaving = leaving_;
  return vote;
}

void Quorum::install(const srp::Configuration& configuration) {
  remain_ = (remain_ & configuration.members) - configuration.left;
  quorate_ = keeps_quorum(state_.voters(), state_.extended, state_.tally, remain_);
  window_ends_ = never;
  in_transition_ = configuration.kind == srp::ConfigurationKind::transitional;
  if (!in_transition_) begin_exchange(configuration);
}

void Quorum::begin_exchange(const srp::Configuration& configuration) {
  // Others may have seen the last exchange close, and taken that ring's tie-breaker.
  if (exchanging_ && own_.tie_breaker != own_.next_tie_breaker)
    own_.tie_breaker = srp::NodeId::nobody;
  count_out_leavers();
  exchanging_ = true;
  next_ring_ = configuration.ring;
  next_members_ = configuration.members;
  stayed_ = remain_;
  next_extended_ = configuration.features.has(srp::Feature::votequorum);
  commands_.restart(next_extended_);

  own_.ring_number = ++memory_.ring_number;
  own_.next_tie_breaker = settings_.tie_breaker.choose(next_members_);
  own_.quorate = quorate_;
  // Otherwise it could bring quorum to the nodes that were counted out, behind the others' backs.
  if (!quorate_ && (settings_.last_man_standing || settings_.allow_downscale)) own_.all_seen = 0;
  if (state_.own_device.alive()) {
    state_.own_device.vote = DeviceVote::awaited;
    device_lapses_ = now_ + settings_.timers.device_sync;
  }
}

void Quorum::count_out_leavers() {
  if (!settings_.allow_downscale || !state_.extended || !state_.tally.quorate) return;
  for (auto& [id, since, vote] : state_.voters()) {
    if (remain_.contains(id) || std::exchange(vote.leaving, 0) == 0) continue;
    const std::uint32_t rest = own_.expected - std::min(own_.expected, vote.votes);
    set_expected(own_, std::min(own_.expected, std::max(own_.configured, rest)));
  }
}

void Quorum::take_vote(srp::NodeId from, const Vote& vote) {
  if (exchanging_) {
    next_votes_.at(next_members_.index_of(from)) = vote;
  } else if (Voter* voter = find_voter(state_.voters(), from)) {
    voter->vote = vote;
    // With a nodelist, a vote that expects less is from a node that is about to drop a member.
    if (state_.extended && vote.expected_is_floor != 0) expect_those_present(state_.voters());
    count();
  }
}

void Quorum::close_exchange() {
  const QuorumState before = state_;
  state_.ring = next_ring_;
  state_.extended = next_extended_;
  state_.size = next_members_.size();
  for (const Vote& vote : std::span{next_votes_}.first(state_.size))
    memory_.ring_number = std::max(memory_.ring_number, vote.ring_number);
  state_.ring_number = memory_.ring_number;
  for (std::size_t index = 0; index < state_.size; ++index) {
    const srp::NodeId id = next_members_[index];
    const Voter* known = stayed_.contains(id) ? find_voter(before.voters(), id) : nullptr;
    state_.all_voters[index] = {id, known != nullptr ? known->since : state_.ring_number,
                                next_votes_[index]};
  }
  remain_ = next_members_;
  exchanging_ = false;
  if (state_.extended) agree_on_expected();
  count();
  window_ends_ = now_ + settings_.timers.last_man_standing;
}

// Among nodes that were configured alike, the highest number holds. But a node that comes to a ring
// with quorum takes the number which that ring has settled on, or it might cost the ring its
// quorum.
void Quorum::agree_on_expected() {
  const std::span<Voter> voters = state_.voters();
  for (std::size_t index = 0; index < voters.size(); ++index) {
    Vote& vote = voters[index].vote;
    std::uint32_t highest = 0;
    std::uint32_t settled = 0;
    bool any_settled = false;
    for (const Vote& other : std::span{next_votes_}.first(voters.size())) {
      if (other.configured != vote.configured) continue;
      highest = std::max(highest, other.expected);
      if (other.quorate != 0) settled = std::max(settled, other.expected);
      any_settled = any_settled || (other.quorate != 0 && other.adjusted != 0);
    }
    const std::uint32_t agreed = any_settled ? settled : highest;
    if (agreed != vote.expected) set_expected(vote, agreed);
  }
  expect_those_present(voters);
}

void Quorum::count() {
  state_.tally = count_votes(state_.voters(), state_.extended);
  const srp::NodeId tie_breaker = common_tie_breaker(state_.voters());
  for (auto& [id, since, vote] : state_.voters()) {
    if (state_.tally.all_seen) vote.all_seen = 1;
    if (state_.tally.quorate) vote.tie_breaker = tie_breaker;
    if (id == self_) learn_from(vote);
  }
  if (settings_.track_expected)
    memory_.highest_expected = std::max(memory_.highest_expected, own_.expected);
  quorate_ = keeps_quorum(state_.voters(), state_.extended, state_.tally, remain_);
}

// Unless a vote under newer settings is on its way.
void Quorum::learn_from(const Vote& counted) {
  if (state_.extended) {
    if (counted.revision == own_.revision) own_ = counted;
    return;
  }
  const auto settings_in = [](const Vote& vote) {
    return std::tuple{vote.votes, vote.expected, vote.two_node, vote.wait_for_all};
  };
  if (settings_in(counted) == settings_in(own_)) own_.all_seen = counted.all_seen;
  own_.tie_breaker = srp::NodeId::nobody;
}

std::optional<CommandResult> Quorum::apply(srp::NodeId from, const NodeCommand& command) {
  using Kind = NodeCommand::Kind;
  Voter* sender = find_voter(state_.voters(), from);
  RONDO_ASSERT(sender != nullptr && !exchanging_);
  if (command.kind == Kind::leave) {
    sender->vote.leaving = 1;
    return CommandResult::done;
  }
  // Some members have gone, and would not learn of it.
  if (in_transition_) return std::nullopt;
  CommandResult result = CommandResult::done;
  if (command.kind == Kind::device) {
    sender->vote.device = command.device;
  } else if (command.kind == Kind::end_wait) {
    sender->vote.all_seen = 1;
  } else {
    result = adjust(command);
  }
  count();
  return result;
}

// It is tried on a copy, since no adjustment may cost the ring its quorum.
CommandResult Quorum::adjust(const NodeCommand& command) {
  using Kind = NodeCommand::Kind;
  QuorumState trial = state_;
  if (command.kind == Kind::set_votes) {
    Voter* voter = find_voter(trial.voters(), command.node);
    if (voter == nullptr) return CommandResult::no_such_node;
    if (command.value > node_votes_max) return CommandResult::refused;
    voter->vote.votes = command.value;
    expect_those_present(trial.voters());
  } else if (command.kind == Kind::set_expected) {
    const std::uint64_t least = std::max<std::uint64_t>(state_.tally.present, 1);
    if (command.value < least || command.value > expected_votes_max) return CommandResult::refused;
    for (Voter& voter : trial.voters()) set_expected(voter.vote, command.value);
    ++trial.expected_sets;
  } else {
    for (Voter& voter : trial.voters()) {
      if (!quorate_ || voter.vote.last_man_standing == 0) return CommandResult::refused;
      set_expected(voter.vote, state_.tally.present);
    }
  }
  if (quorate_ && !count_votes(trial.voters(), true).quorate) return CommandResult::refused;
  state_ = trial;
  if (command.kind == Kind::set_expected) memory_.highest_expected = 0;  // The operator knows best.
  return CommandResult::done;
}

void Quorum::call_device(const DeviceCall& call) {
  using Kind = DeviceCall::Kind;
  ++state_.device_calls;
  DeviceState device = state_.own_device;
  const bool registered = device.vote != DeviceVote::unregistered;
  const bool current = !exchanging_ && !in_transition_ && call.ring_number == state_.ring_number;
  if (call.kind == Kind::enrol && !registered) {
    device.vote = DeviceVote::silent;
  } else if (call.kind == Kind::withdraw) {
    device = {};
  } else if (call.kind == Kind::master_wins && registered) {
    device.master_wins = call.yes;
  } else if (call.kind == Kind::poll && registered && current) {
    device.vote = call.yes ? DeviceVote::cast : DeviceVote::withheld;
    device_lapses_ = now_ + settings_.timers.device;
  }
  set_device(device);
}

void Quorum::set_device(DeviceState device) {
  if (!device.alive()) device_lapses_ = never;
  if (std::exchange(state_.own_device, device) != device && next_extended_)
    commands_.send({.kind = NodeCommand::Kind::device, .device = device});
}

void Quorum::leave() {
  if (!settings_.allow_downscale) return;
  leaving_ = true;
  if (next_extended_) commands_.send({.kind = NodeCommand::Kind::leave});
}

bool Quorum::has_left() const {
  const Voter* own = find_voter(state_.voters(), self_);
  return !leaving_ || !next_extended_ || (own != nullptr && own->vote.leaving != 0);
}

void Quorum::on_deadline() {
  if (now_ >= device_lapses_) set_device({DeviceVote::silent, state_.own_device.master_wins});
  if (now_ < window_ends_) return;
  window_ends_ = never;
  const bool some_absent = state_.tally.present < state_.tally.expected;
  if (settings_.last_man_standing && state_.extended && some_absent && self_ == remain_[0])
    commands_.send({.kind = NodeCommand::Kind::lower_expected});
}

}  // namespace rondo::engine
