#pragma once

// Answers those who ask for every membership. The control plane collects the listing from the token
// core a page at a time, so no turn of the core takes long, however many there are.

#include "engine/hub/answers.hpp"
#include "engine/hub/control_queues.hpp"

namespace rondo::engine {

class Listings {
 public:
  explicit Listings(ControlQueues& control_queues) : control_queues_(control_queues) {}

  void add_caller(ClientSocket caller) {
    if (next_.size() == callers_max) next_.erase(next_.begin());
    next_.push_back(std::move(caller));
    start();
  }
  void drop_callers() {
    current_.clear();
    next_.clear();
  }

  // The token core has handed the page back.
  void take_page() {
    const ListingPage& page = control_queues_.listing_page;
    for (const GroupMember& membership : std::span{page.memberships}.first(page.count)) {
      text_ += as_text(bytes_of(membership.member));
      text_ += static_cast<char>(membership.group.view().size());
      text_ += membership.group.view();
    }
    if (!page.is_last()) return control_queues_.to_core({.kind = HubCommand::Kind::list});
    const std::string whole = std::exchange(text_, {});
    for (const ClientSocket& caller : std::exchange(current_, {}))
      refuse_on_error(caller, [&] { answer_with(caller, whole); });
    start();
  }

 private:
  void start() {
    if (!current_.empty() || next_.empty()) return;
    current_.swap(next_);
    control_queues_.to_core({.kind = HubCommand::Kind::list});
  }

  ControlQueues& control_queues_;
  // A caller gets a listing begun after it asked, so those who come during one wait for the next.
  std::vector<ClientSocket> current_;
  std::vector<ClientSocket> next_;
  std::string text_;
};

}  // namespace rondo::engine
