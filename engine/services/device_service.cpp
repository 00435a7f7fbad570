#include "engine/services/device_service.hpp"

namespace rondo::engine {
namespace {

bool is_device_name(const std::string& name) { return !name.empty() && name.size() < 255; }

}  // namespace

Outcome DeviceService::check(const ServiceRequest& request, const std::string& name) const {
  // These calls can give any ring quorum. A device need not be root, but a group is not trusted.
  const bool named = !facts_.config.votequorum.device_model.empty() &&
                     std::ranges::count(facts_.access.uids, request.uid) > 0;
  if (!request.privileged && !named) return Outcome::denied;
  if (!is_device_name(name)) return Outcome::invalid;
  if (request.call == Call::register_device)
    return name_.empty() || name_ == name ? Outcome::ok : Outcome::exists;
  if (name_.empty()) return Outcome::not_found;
  return name_ == name ? Outcome::ok : Outcome::invalid;
}

void DeviceService::serve(const ServiceRequest& request) {
  using Kind = DeviceCall::Kind;
  const CallerId caller = request.caller;
  FieldReader arguments(request.arguments);
  const std::string name = arguments.text();
  if (const Outcome outcome = check(request, name); outcome != Outcome::ok)
    return callers_.reply(caller, outcome);

  if (request.call == Call::register_device) {
    pass_on(caller, {Kind::enrol});
    name_ = name;
  } else if (request.call == Call::unregister_device) {
    pass_on(caller, {Kind::withdraw});
    name_.clear();
  } else if (request.call == Call::rename_device) {
    const std::string new_name = arguments.text();
    if (is_device_name(new_name)) name_ = new_name;
    callers_.reply(caller, is_device_name(new_name) ? Outcome::ok : Outcome::invalid);
  } else if (const bool yes = arguments.get<std::uint32_t>() != 0;
             request.call == Call::device_master_wins) {
    pass_on(caller, {Kind::master_wins, yes});
  } else if (arguments.get<ShownRing>() == shown_ring(state_)) {
    pass_on(caller, {Kind::poll, yes, state_.ring_number});
  } else {
    callers_.reply(caller, Outcome::stale);
  }
}

void DeviceService::pass_on(CallerId caller, const DeviceCall& call) {
  host_.call_device(call);
  waiting_.push_back(caller);
}

void DeviceService::answer_calls() {
  for (; answered_ < state_.device_calls; ++answered_) {
    RONDO_ASSERT(!waiting_.empty());
    callers_.reply(waiting_.front(), Outcome::ok);
    waiting_.pop_front();
  }
}

}  // namespace rondo::engine
