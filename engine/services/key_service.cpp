#include "engine/services/key_service.hpp"

#include <fmt/format.h>

#include "engine/services/links.hpp"
#include "engine/services/own_keys.hpp"
#include "engine/text/decimal.hpp"

namespace rondo::engine {
namespace {

constexpr std::string_view cancel_wait_key = "quorum.cancel_wait_for_all";
constexpr std::array reload_keys{"config.totemconfig_reload_in_progress",
                                 "config.reload_in_progress"};
constexpr Duration statistics_period = 100ms;

// On corosync a write to some of these changes the running node. Here it would not, so it fails.
bool is_the_daemons(std::string_view name) {
  constexpr std::array prefixes{"totem.",   "nodelist.", "quorum.",        "logging.",  "system.",
                                "runtime.", "rondo.",    "uidgid.config.", "resources."};
  return std::ranges::any_of(prefixes, [&](auto prefix) { return name.starts_with(prefix); }) ||
         std::ranges::count(reload_keys, name) > 0;
}

bool is_key_name(std::string_view name) {
  const auto allowed = [](char c) {
    return (c >= 'a' && c <= 'z') || (c >= 'A' && c <= 'Z') || (c >= '0' && c <= '9') ||
           std::string_view{"._-/:"}.find(c) != std::string_view::npos;
  };
  return name.size() >= 3 && name.size() <= key_name_max && std::ranges::all_of(name, allowed);
}

std::vector<std::uint32_t> ids_granted(const Keys& keys, std::string_view prefix) {
  std::vector<std::uint32_t> ids;
  for (auto at = keys.lower_bound(prefix); at != keys.end() && at->first.starts_with(prefix);
       ++at) {
    const auto id = parse_decimal(std::string_view{at->first}.substr(prefix.size()));
    if (id && *id < UINT32_MAX && at->second == KeyValue::number(KeyType::u8, 1))
      ids.push_back(static_cast<std::uint32_t>(*id));
  }
  return ids;
}

std::string member_key(const Voter& voter, const char* name) {
  return fmt::format("runtime.members.{}.{}", static_cast<std::uint32_t>(voter.id), name);
}

}  // namespace

KeyService::KeyService(const ServiceHost& host, const NodeFacts& facts, Callers& callers,
                       RingCommands& commands)
    : host_(host),
      facts_(facts),
      callers_(callers),
      commands_(commands),
      map_(callers),
      config_keys_(config_keys(facts)),
      statistics_(callers) {
  map_.replace({}, config_keys_);
}

void KeyService::serve(const ServiceRequest& request) {
  const CallerId caller = request.caller;
  const bool statistics = on_statistics_.contains(caller);
  if (statistics) refresh_statistics(std::chrono::steady_clock::now());
  KeyMap& map = statistics ? statistics_ : map_;
  FieldReader arguments(request.arguments);
  switch (request.call) {
    case Call::use_statistics:
      on_statistics_.insert(caller);
      return callers_.reply(caller, Outcome::ok);
    case Call::get_key:
      return get(caller, map, arguments);
    case Call::next_key:
      return next(caller, map, arguments);
    case Call::track_key: {
      const auto tracker = arguments.get<std::uint64_t>();
      const std::string name = arguments.text();
      const auto what = arguments.get<std::uint32_t>();
      return callers_.reply(caller, map.track(caller, tracker, name, what));
    }
    case Call::untrack_key:
      return callers_.reply(caller, map.untrack(caller, arguments.get<std::uint64_t>()));
    case Call::set_key:
    case Call::delete_key:
    case Call::add_to_key:
      return change(request);
    default:
      return callers_.reply(caller, Outcome::unsupported);
  }
}

void KeyService::get(CallerId caller, const KeyMap& map, FieldReader arguments) {
  const KeyValue* value = map.find(arguments.text());
  if (value == nullptr) return callers_.reply(caller, Outcome::not_found);
  callers_.reply(caller, Outcome::ok, pack(value->type, value->bytes));
}

void KeyService::next(CallerId caller, const KeyMap& map, FieldReader arguments) {
  const std::string prefix = arguments.text();
  const std::string before = arguments.text();
  const auto at = before.empty() ? map.keys().lower_bound(prefix) : map.keys().upper_bound(before);
  if (at == map.keys().end() || !at->first.starts_with(prefix))
    return callers_.reply(caller, Outcome::no_more);
  const auto size = static_cast<std::uint32_t>(at->second.bytes.size());
  callers_.reply(caller, Outcome::ok, pack(at->first, at->second.type, size));
}

void KeyService::change(const ServiceRequest& request) {
  FieldReader arguments(request.arguments);
  const std::string name = arguments.text();
  const KeyValue* old = map_.find(name);
  Outcome outcome = may_change(request, name);
  if (outcome != Outcome::ok) return callers_.reply(request.caller, outcome);

  if (request.call == Call::set_key) {
    const auto type = arguments.get<KeyType>();
    const std::optional<KeyValue> value = KeyValue::checked(type, arguments.text());
    if (name == cancel_wait_key && value && value->as_number().value_or(0) != 0) {
      // The key reads 0 again once the wait has ended.
      map_.set(name, KeyValue::number(KeyType::u8, 0));
      return commands_.run(request, {.kind = NodeCommand::Kind::end_wait});
    }
    outcome = store(name, arguments.ok() ? value : std::nullopt);
  } else if (old == nullptr) {
    outcome = Outcome::not_found;
  } else if (request.call == Call::delete_key) {
    map_.erase(name);
  } else if (const std::optional<std::uint64_t> number = old->as_number()) {
    map_.set(name, KeyValue::number(old->type, *number + arguments.get<std::uint64_t>()));
  } else {
    outcome = Outcome::invalid;
  }
  if (name.starts_with("uidgid.")) grant_access();
  callers_.reply(request.caller, outcome);
}

Outcome KeyService::may_change(const ServiceRequest& request, const std::string& name) const {
  if (on_statistics_.contains(request.caller))
    return name.starts_with("stats.clear.") ? Outcome::unsupported : Outcome::denied;
  const bool cancels = name == cancel_wait_key && request.call == Call::set_key;
  if (!cancels && (is_the_daemons(name) || config_keys_.contains(name))) return Outcome::denied;
  const bool changes_node = cancels || name.starts_with("uidgid.") || name.starts_with("cfg.");
  return changes_node && !request.privileged ? Outcome::denied : Outcome::ok;
}

Outcome KeyService::store(const std::string& name, const std::optional<KeyValue>& value) {
  if (!is_key_name(name)) return Outcome::bad_name;
  if (!value) return Outcome::invalid;
  const KeyValue* old = map_.find(name);
  const bool grows = old == nullptr || value->bytes.size() > old->bytes.size();
  // Pacemaker must be able to admit its group, however others have filled the map.
  const std::size_t room = name.starts_with("uidgid.") ? 2 : 1;
  const bool full =
      (old == nullptr && map_.keys().size() >= room * keys_max) || map_.bytes() >= room * bytes_max;
  if (grows && full) return Outcome::over_limit;
  map_.set(name, *value);
  return Outcome::ok;
}

void KeyService::grant_access() {
  host_.grant({ids_granted(map_.keys(), "uidgid.uid."), ids_granted(map_.keys(), "uidgid.gid.")});
}

void KeyService::forget(CallerId caller) {
  map_.forget(caller);
  statistics_.forget(caller);
  on_statistics_.erase(caller);
}

void KeyService::on_reload() {
  for (const char* name : reload_keys) map_.set(name, KeyValue::number(KeyType::u8, 1));
  const Keys before = std::exchange(config_keys_, config_keys(facts_));
  map_.replace(before, config_keys_);
  for (const char* name : reload_keys) map_.set(name, KeyValue::number(KeyType::u8, 0));
}

void KeyService::take(const QuorumState& before, const QuorumState& now) {
  const Keys old_keys = std::exchange(quorum_keys_, votequorum_keys(facts_, now));
  map_.replace(old_keys, quorum_keys_);
  if (now.ring == before.ring) return;
  for (const Voter& voter : before.voters()) {
    if (!now.has_kept(voter)) map_.set(member_key(voter, "status"), KeyValue::text("left"));
  }
  const Report report = host_.report();
  for (const Voter& voter : now.voters()) {
    if (!before.has_kept(voter)) note_member(voter, report);
  }
}

void KeyService::note_member(const Voter& voter, const Report& report) {
  std::string addresses;
  for (const Link& link : links_to(report, static_cast<std::uint32_t>(voter.id)))
    addresses += fmt::format("r({}) ip({}) ", link.status.network, link.remote);
  map_.set(member_key(voter, "ip"), KeyValue::text(addresses));
  const KeyValue* joins = map_.find(member_key(voter, "join_count"));
  const std::uint64_t count = joins != nullptr ? joins->as_number().value_or(0) : 0;
  map_.set(member_key(voter, "join_count"), KeyValue::number(KeyType::u32, count + 1));
  map_.set(member_key(voter, "status"), KeyValue::text("joined"));
}

void KeyService::poll(Instant now) {
  if (statistics_.tracked()) refresh_statistics(now);
}

void KeyService::refresh_statistics(Instant now) {
  if (now < statistics_due_) return;
  statistics_due_ = now + statistics_period;
  statistics_.replace(Keys{statistics_.keys()}, statistics_keys(host_.report()));
}

}  // namespace rondo::engine
