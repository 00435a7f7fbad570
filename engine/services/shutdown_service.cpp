#include "engine/services/shutdown_service.hpp"

namespace rondo::engine {

void ShutdownService::serve(const ServiceRequest& request) {
  const auto argument = FieldReader(request.arguments).get<std::uint32_t>();
  if (request.call == Call::try_shutdown) return begin(request, ShutdownKind{argument});
  callers_.reply(request.caller, Outcome::ok);
  if (request.call == Call::answer_shutdown) {
    take_answer(request.caller, argument != 0);
  } else if (argument != 0) {
    trackers_.insert(request.caller);
  } else {
    trackers_.erase(request.caller);
    take_answer(request.caller, true);
  }
}

void ShutdownService::begin(const ServiceRequest& request, ShutdownKind kind) {
  const CallerId caller = request.caller;
  if (!request.privileged) return callers_.reply(caller, Outcome::denied);
  if (kind > ShutdownKind::immediate) return callers_.reply(caller, Outcome::invalid);
  if (!host_.takes_requests()) return callers_.reply(caller, Outcome::unsupported);
  if (attempt_ && kind != ShutdownKind::immediate) return callers_.reply(caller, Outcome::exists);
  if (attempt_) callers_.reply(attempt_->caller, Outcome::ok);

  const KeyValue* set = keys_.find("cfg.shutdown_timeout");
  const bool is_set = set != nullptr && set->type == KeyType::u32;
  const Duration timeout = is_set ? 1ms * set->as_number().value_or(0) : 5s;
  attempt_ = Attempt{caller, kind, std::chrono::steady_clock::now() + timeout};
  if (kind == ShutdownKind::immediate) return;
  for (const CallerId tracker : trackers_) {
    if (tracker == caller) continue;
    attempt_->unanswered.insert(tracker);
    callers_.post(tracker, pack(ServiceEvent::shutdown, kind));
  }
}

void ShutdownService::take_answer(CallerId caller, bool consents) {
  if (attempt_ && attempt_->unanswered.erase(caller) > 0 && !consents) attempt_->refused = true;
}

void ShutdownService::forget(CallerId caller) {
  trackers_.erase(caller);
  take_answer(caller, true);
  if (attempt_ && attempt_->caller == caller && !attempt_->unanswered.empty()) attempt_.reset();
}

void ShutdownService::poll(Instant now) {
  if (!attempt_ || (!attempt_->unanswered.empty() && now < attempt_->deadline)) return;
  const Attempt ended = std::move(*attempt_);
  attempt_.reset();
  if (ended.kind == ShutdownKind::request && (ended.refused || !ended.unanswered.empty()))
    return callers_.reply(ended.caller, Outcome::busy);
  callers_.reply(ended.caller, Outcome::ok);
  host_.log(LogLevel::info, "A client has asked the node to stop.");
  host_.request(HostRequest::shut_down);
}

}  // namespace rondo::engine
