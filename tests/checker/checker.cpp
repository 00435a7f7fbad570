#include "tests/checker/checker.hpp"

#include <algorithm>
#include <map>
#include <unordered_map>

#include <fmt/format.h>

namespace rondo::checker {
namespace {

using Members = std::vector<std::uint32_t>;

// One node's stay in a regular configuration, with the transitional that ends it.
struct Stay {
  std::uint32_t node = 0;
  const Installed* regular = nullptr;
  const Installed* transitional = nullptr;
  const Installed* came_from = nullptr;
  bool ended = false;  // The next regular configuration followed.
  bool last = false;   // Of a node that is still alive.
  std::vector<std::size_t> sent;
  std::vector<std::size_t> delivered;
  std::size_t in_regular = 0;  // How many of those came before the transitional.
  std::unordered_map<std::size_t, std::size_t> position;

  bool has(std::size_t message) const { return position.contains(message); }
};

struct Message {
  std::uint64_t name;
  bool safe;
  std::size_t stay;
  std::size_t sent_before;
  std::size_t delivered_before;
};

template <class... Args>
void require(bool holds, int property, fmt::format_string<Args...> detail, Args&&... args) {
  if (!holds) throw Violation{property, fmt::format(detail, std::forward<Args>(args)...)};
}

bool subset(const Members& part, const Members& whole) {
  return std::ranges::includes(whole, part);
}

class Checker {
 public:
  explicit Checker(const Logs& logs) {
    std::vector<std::pair<std::size_t, std::uint64_t>> deliveries;
    for (const Log& log : logs) read(log, deliveries);
    for (const auto& [stay, name] : deliveries) add_delivery(stays_[stay], name);
    for (const Stay& stay : stays_) rings_[stay.regular->ring].push_back(&stay);
  }

  void check_safety() const {
    check_total_order();
    for (const auto& [ring, stays] : rings_) {
      for (const Stay* stay : stays) {
        for (const Stay* other : stays) compare(*stay, *other);
        check_transitional(*stay);
        check_own_messages(*stay);
        check_causality(*stay);
        check_safe_messages(*stay);
      }
    }
  }

  void check_liveness() const {
    Members alive;
    for (const Stay& stay : stays_) {
      if (stay.last) alive.push_back(stay.node);
    }
    std::ranges::sort(alive);
    for (const Stay& stay : stays_) {
      if (!stay.last) continue;
      require(stay.regular->members == alive && stay.transitional == nullptr, 12,
              "node {} has not settled with all the live nodes", stay.node);
      for (const std::uint32_t node : alive) {
        const Stay* other = find(stay.regular->ring, node);
        require(other != nullptr && other->last, 12, "nodes {} and {} ended in different rings",
                stay.node, node);
        for (const std::size_t message : other->sent) {
          require(stay.has(message), 12, "node {} never delivered {:x}", stay.node, name(message));
        }
      }
    }
  }

 private:
  std::uint64_t name(std::size_t message) const { return messages_[message].name; }

  const Stay* find(const RingName& ring, std::uint32_t node) const {
    const auto& stays = rings_.at(ring);
    const auto found = std::ranges::find(stays, node, &Stay::node);
    return found == stays.end() ? nullptr : *found;
  }

  void read(const Log& log, std::vector<std::pair<std::size_t, std::uint64_t>>& deliveries) {
    const std::size_t first = stays_.size();
    std::size_t delivered = 0;
    for (const auto& entry : log.entries) {
      Stay* stay = stays_.size() > first ? &stays_.back() : nullptr;
      if (const auto* installed = std::get_if<Installed>(&entry)) {
        require((installed->features & ~log.features) == 0, 2, "node {} lacks a feature of ring {}",
                log.node, installed->ring.seq);
        install(log.node, stay, *installed);
        if (!installed->transitional) delivered = 0;
        continue;
      }
      require(stay != nullptr, 4, "node {} has a message before any configuration", log.node);
      if (const auto* sent = std::get_if<Sent>(&entry)) {
        require(stay->transitional == nullptr, 4, "node {} sent in a transitional", log.node);
        require(index_.emplace(sent->message, messages_.size()).second, 1, "{:x} was sent twice",
                sent->message);
        messages_.push_back(
            {sent->message, sent->safe, stays_.size() - 1, stay->sent.size(), delivered});
        stay->sent.push_back(messages_.size() - 1);
      } else {
        deliveries.emplace_back(stays_.size() - 1, std::get<Delivered>(entry).message);
        ++delivered;
        if (stay->transitional == nullptr) stay->in_regular = delivered;
      }
    }
    if (stays_.size() > first) stays_.back().last = log.alive;
  }

  void install(std::uint32_t node, Stay* stay, const Installed& installed) {
    const std::uint64_t seq = installed.ring.seq;
    require(std::ranges::binary_search(installed.members, node), 2,
            "node {} is not in its own configuration {}", node, seq);
    if (installed.transitional) {
      require(stay != nullptr && stay->transitional == nullptr, 3,
              "node {} has a transitional {} that follows no regular", node, seq);
      require(subset(installed.members, stay->regular->members), 3,
              "node {}'s transitional {} has a stranger to the old ring", node, seq);
      require(installed.features == stay->regular->features, 3,
              "node {}'s transitional {} has not the old ring's features", node, seq);
      stay->transitional = &installed;
      return;
    }
    const auto [last_seq, is_first] = ring_seqs_.try_emplace(node, seq);
    require(is_first || seq > last_seq->second, 2, "node {}'s ring sequence went from {} to {}",
            node, last_seq->second, seq);
    last_seq->second = seq;
    if (stay != nullptr) {
      require(stay->transitional != nullptr && stay->transitional->ring == installed.ring &&
                  subset(stay->transitional->members, installed.members),
              3, "node {} came to ring {} without its transitional", node, seq);
      stay->ended = true;
    }
    stays_.push_back({.node = node,
                      .regular = &installed,
                      .came_from = stay != nullptr ? stay->regular : nullptr});
  }

  void add_delivery(Stay& stay, std::uint64_t message_name) {
    const auto found = index_.find(message_name);
    require(found != index_.end(), 1, "node {} delivered {:x}, which nobody sent", stay.node,
            message_name);
    const std::size_t message = found->second;
    require(stay.position.emplace(message, stay.delivered.size()).second, 1,
            "node {} delivered {:x} twice", stay.node, message_name);
    require(stays_[messages_[message].stay].regular->ring == stay.regular->ring, 4,
            "node {} delivered {:x} in another ring than it was sent in", stay.node, message_name);
    stay.delivered.push_back(message);
  }

  // Each log is a chain over messages and configurations; all of them together have no cycle.
  void check_total_order() const {
    std::vector<std::vector<std::size_t>> successors(messages_.size());
    std::vector<std::size_t> waiting(messages_.size());
    std::map<std::pair<RingName, RingName>, std::size_t> configurations;
    const auto vertex = [&](const RingName& from, const RingName& to) {
      const auto [at, added] = configurations.try_emplace({from, to}, successors.size());
      if (added) {
        successors.emplace_back();
        waiting.push_back(0);
      }
      return at->second;
    };
    for (const Stay& stay : stays_) {
      const RingName ring = stay.regular->ring;
      std::vector<std::size_t> chain{vertex(ring, ring)};
      chain.insert(chain.end(), stay.delivered.begin(), stay.delivered.end());
      if (stay.transitional != nullptr) {
        const RingName next = stay.transitional->ring;
        chain.insert(chain.begin() + 1 + static_cast<long>(stay.in_regular), vertex(ring, next));
        if (stay.ended) chain.push_back(vertex(next, next));
      }
      for (std::size_t i = 1; i < chain.size(); ++i) {
        successors[chain[i - 1]].push_back(chain[i]);
        ++waiting[chain[i]];
      }
    }
    std::vector<std::size_t> ordered;
    for (std::size_t i = 0; i < waiting.size(); ++i) {
      if (waiting[i] == 0) ordered.push_back(i);
    }
    for (std::size_t i = 0; i < ordered.size(); ++i) {
      for (const std::size_t next : successors[ordered[i]]) {
        if (--waiting[next] == 0) ordered.push_back(next);
      }
    }
    require(ordered.size() == waiting.size(), 5, "no one order fits all the logs");
  }

  void compare(const Stay& a, const Stay& b) const {
    const std::uint64_t seq = a.regular->ring.seq;
    require(a.regular->members == b.regular->members, 2,
            "nodes {} and {} disagree on the members of ring {}", a.node, b.node, seq);
    require(a.regular->features == b.regular->features, 2,
            "nodes {} and {} disagree on the features of ring {}", a.node, b.node, seq);
    const auto common = static_cast<long>(std::min(a.in_regular, b.in_regular));
    require(std::equal(a.delivered.begin(), a.delivered.begin() + common, b.delivered.begin()), 6,
            "neither of the logs of nodes {} and {} in ring {} is a prefix of the other", a.node,
            b.node, seq);
    if (!a.ended) return;

    if (std::ranges::binary_search(a.transitional->members, b.node) && &a != &b) {
      for (const std::size_t message : b.sent) {
        require(a.has(message), 7, "node {} skipped {:x} of node {}, which came along", a.node,
                name(message), b.node);
      }
    }
    if (b.ended && a.transitional->ring == b.transitional->ring) {
      require(a.transitional->members == b.transitional->members && a.in_regular == b.in_regular &&
                  a.delivered == b.delivered,
              8, "nodes {} and {} both went from ring {} to {}, with different logs", a.node,
              b.node, seq, a.transitional->ring.seq);
    }
  }

  void check_transitional(const Stay& stay) const {
    if (!stay.ended) return;
    for (const Stay* next : rings_.at(stay.transitional->ring)) {
      const bool came_along =
          next->came_from != nullptr && next->came_from->ring == stay.regular->ring;
      require(came_along == std::ranges::binary_search(stay.transitional->members, next->node), 3,
              "node {}'s transitional {} is wrong about where node {} came from", stay.node,
              stay.transitional->ring.seq, next->node);
    }
  }

  void check_own_messages(const Stay& stay) const {
    for (const std::size_t message : stay.sent) {
      require(!stay.ended || stay.has(message), 9, "node {} never delivered its own {:x}",
              stay.node, name(message));
    }
  }

  void check_causality(const Stay& stay) const {
    std::map<std::size_t, std::size_t> verified;  // Of each sender's deliveries.
    for (std::size_t at = 0; at < stay.delivered.size(); ++at) {
      const Message& message = messages_[stay.delivered[at]];
      const Stay& origin = stays_[message.stay];
      const auto require_earlier = [&](std::size_t cause) {
        const auto found = stay.position.find(cause);
        require(found != stay.position.end() && found->second < at, 10,
                "node {} delivered {:x} without {:x} before it", stay.node, message.name,
                name(cause));
      };
      if (message.sent_before > 0) require_earlier(origin.sent[message.sent_before - 1]);
      for (std::size_t& next = verified[message.stay]; next < message.delivered_before; ++next) {
        require_earlier(origin.delivered[next]);
      }
    }
  }

  void check_safe_messages(const Stay& stay) const {
    for (std::size_t at = 0; at < stay.delivered.size(); ++at) {
      const std::size_t message = stay.delivered[at];
      if (!messages_[message].safe) continue;
      const Installed& configuration = at < stay.in_regular ? *stay.regular : *stay.transitional;
      for (const std::uint32_t node : configuration.members) {
        const Stay* other = find(stay.regular->ring, node);
        require(other != nullptr && (!other->ended || other->has(message)), 11,
                "node {} delivered safe {:x} and member {} did not", stay.node, name(message),
                node);
      }
    }
  }

  std::vector<Stay> stays_;
  std::vector<Message> messages_;
  std::unordered_map<std::uint64_t, std::size_t> index_;
  std::map<std::uint32_t, std::uint64_t> ring_seqs_;
  std::map<RingName, std::vector<const Stay*>> rings_;
};

std::optional<Violation> run(const Logs& logs, void (Checker::*check)() const) {
  try {
    (Checker{logs}.*check)();
  } catch (const Violation& violation) {
    return violation;
  }
  return {};
}

}  // namespace

std::optional<Violation> check_safety(const Logs& logs) {
  return run(logs, &Checker::check_safety);
}

std::optional<Violation> check_liveness(const Logs& logs) {
  return run(logs, &Checker::check_liveness);
}

}  // namespace rondo::checker
