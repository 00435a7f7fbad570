#include "engine/runtime/resolver.hpp"

#include <algorithm>
#include <condition_variable>
#include <map>
#include <mutex>

#include "engine/placement/thread.hpp"

namespace rondo::engine {

struct Resolver::State {
  struct Answer {
    std::vector<drivers::Endpoint> addresses;
    bool stale = false;  // The last look-up failed.
  };

  void ask(const std::string& name) {
    const std::vector<drivers::Endpoint> found = look_up_host_name(name);
    const std::lock_guard lock{mutex};
    Answer& known = answers[name];
    known.stale = found.empty();
    // A server may rotate its answers, and the first of them is the one in use.
    if (!known.stale && !std::ranges::is_permutation(found, known.addresses))
      known.addresses = found;
    asking.erase(name);
    answered.notify_all();
  }

  std::vector<drivers::Endpoint> addresses_of(const std::string& name) {
    const std::lock_guard lock{mutex};
    Answer& known = answers[name];
    const auto is_reassigned = [this](const drivers::Endpoint& address) {
      return std::ranges::any_of(answers, [&](const auto& other) {
        return !other.second.stale && std::ranges::count(other.second.addresses, address) > 0;
      });
    };
    if (known.stale) std::erase_if(known.addresses, is_reassigned);
    return known.addresses;
  }

  std::mutex mutex;
  std::condition_variable_any answered;
  std::set<std::string> asking;
  std::map<std::string, Answer> answers;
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
  facts.look_up = [state = state_](const std::string& name) { return state->addresses_of(name); };
  return facts;
}

Resolver Resolver::copy() const {
  Resolver other;
  other.adopt(*this);
  return other;
}

void Resolver::adopt(const Resolver& other) const {
  const std::scoped_lock lock{state_->mutex, other.state_->mutex};
  state_->answers = other.state_->answers;
}

}  // namespace rondo::engine
