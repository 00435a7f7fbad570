#include "engine/runtime/resolver.hpp"

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>

#include "engine/placement/thread.hpp"

namespace rondo::engine {

struct Resolver::State {
  void ask(const std::string& name) {
    const std::vector<drivers::Endpoint> found = look_up_host_name(name);
    const std::lock_guard lock{mutex};
    // A server may rotate its answers, and the first of them is the one in use.
    std::vector<drivers::Endpoint>& known = addresses[name];
    if (!found.empty() && !std::ranges::is_permutation(found, known)) known = found;
    asking.erase(name);
    answered.notify_all();
  }

  std::mutex mutex;
  std::condition_variable_any answered;
  std::set<std::string> asking;
  std::map<std::string, std::vector<drivers::Endpoint>> addresses;
};

Resolver::Resolver() : state_(std::make_shared<State>()) {}

void Resolver::refresh(const std::set<std::string>& names, Duration patience,
                       const std::stop_token& stop) const {
  std::unique_lock lock{state_->mutex};
  for (const std::string& name : names) {
    if (state_->asking.contains(name)) continue;
    start_thread("rondo-dns", {}, [state = state_, name](const auto&) {
      state->ask(name);
    }).detach();
    state_->asking.insert(name);
  }
  state_->answered.wait_for(lock, stop, patience, [&] {
    return std::ranges::none_of(
        names, [&](const std::string& name) { return state_->asking.contains(name); });
  });
}

HostFacts Resolver::host() const {
  HostFacts facts = this_host();
  facts.look_up = [state = state_](const std::string& name) {
    const std::lock_guard lock{state->mutex};
    return state->addresses[name];
  };
  return facts;
}

}  // namespace rondo::engine
