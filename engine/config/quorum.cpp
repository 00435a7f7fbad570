// The part of settle.hpp that checks votes and the rules of quorum.

#include <utility>

#include "engine/config/settle.hpp"
#include "engine/config/values.hpp"
#include "engine/text/strings.hpp"
#include "srp/ids.hpp"

namespace rondo::engine::config {
namespace {

// Gives the votes of the listed nodes.
std::uint32_t settle_votes(Config& config, const Report& report) {
  config.quorum.votes = config.quorum.votes.value_or(1);
  std::uint32_t total = 0;
  for (Config::Node& node : config.nodes) {
    node.votes = node.votes.value_or(*config.quorum.votes);
    total += *node.votes;
  }
  if (!config.nodes.empty() && total == 0) {
    report.refuse("nodelist", "no node has a vote; give one of them \"quorum_votes: 1\"");
  }
  return total;
}

void settle_device(FullConfig& config, Report& report) {
  VoteQuorum& rules = config.votequorum;
  if (rules.device_model.empty()) {
    if (std::exchange(rules.device_votes, {}))
      report.warn("quorum.device.votes", "is ignored, because the device has no model");
    return;
  }
  for (const auto& [on, key] : {std::pair{rules.last_man_standing, "quorum.last_man_standing"},
                                {rules.auto_tie_breaker, "quorum.auto_tie_breaker"},
                                {rules.allow_downscale, "quorum.allow_downscale"}}) {
    if (on) report.refuse(key, "this cannot be combined with a quorum device; remove one of them");
  }
  if (std::exchange(config.quorum.two_node, false))
    report.warn("quorum.two_node", "is ignored, because the quorum device decides; remove it");
  if (rules.device_votes) return;
  if (config.nodes.empty()) report.refuse("quorum.device", "without a nodelist, set its votes");
  rules.device_votes = static_cast<std::uint32_t>(config.nodes.size() - 1);
}

void settle_expected(FullConfig& config, std::uint32_t listed, Report& report) {
  Config::Count& expected = config.quorum.expected_votes;
  if (listed == 0) return;
  const std::uint32_t all = listed + config.votequorum.device_votes.value_or(0);
  expected = expected.value_or(all);
  // With allow_downscale it is a floor, and the votes that come raise it.
  if (*expected >= all || config.votequorum.allow_downscale) return;
  report.warn("quorum.expected_votes",
              "the listed nodes{2} have {0} votes, and with {1} two sides "
              "could both have quorum, so {0} is used; remove this key",
              all, *expected, all > listed ? " and the device" : "");
  expected = all;
}

void settle_tie_breaker(FullConfig& config, Report& report) {
  VoteQuorum& rules = config.votequorum;
  if (!rules.auto_tie_breaker) return;
  if (std::exchange(config.quorum.two_node, false))
    report.warn("quorum.two_node", "is ignored, because auto_tie_breaker decides; remove it");
  std::string& node = rules.auto_tie_breaker_node;
  node = uncommented(node);
  if (node.empty() || node == "lowest" || node == "highest") return;
  const std::vector<std::uint32_t> ids = listed_tie_breakers(node);
  if (ids.empty()) {
    report.refuse("quorum.auto_tie_breaker_node",
                  "\"{}\" will not do; write lowest, highest, or up to {} node ids", node,
                  srp::max_nodes);
  }
}

void settle_two_node(FullConfig& config, Report& report) {
  Config::Quorum& quorum = config.quorum;
  if (quorum.two_node && config.nodes.size() > 2) {
    report.warn("quorum.two_node", "is ignored with {} nodes, as on corosync; remove it",
                config.nodes.size());
    quorum.two_node = false;
  }
  if (quorum.two_node && quorum.expected_votes != 2) {
    report.refuse("quorum.two_node", "this is for two nodes with a vote each; remove it");
  }
}

}  // namespace

std::vector<std::uint32_t> listed_tie_breakers(const std::string& value) {
  std::vector<std::uint32_t> ids;
  for (const std::string_view word : split(value, ", \t")) {
    const std::uint64_t id = parse_number(word).value_or(0);
    if (id == 0 || id > UINT32_MAX || ids.size() == srp::max_nodes) return {};
    ids.push_back(static_cast<std::uint32_t>(id));
  }
  return ids;
}

void settle_quorum(FullConfig& config, Report& report) {
  Config::Quorum& quorum = config.quorum;
  const VoteQuorum& rules = config.votequorum;
  const std::uint32_t listed = settle_votes(config, report);
  settle_device(config, report);
  settle_expected(config, listed, report);
  settle_tie_breaker(config, report);
  settle_two_node(config, report);
  quorum.wait_for_all = quorum.wait_for_all.value_or(quorum.two_node);
  if (quorum.expected_votes) return;
  if (*quorum.wait_for_all)
    report.refuse("quorum.wait_for_all", "no one can tell who all are; set expected_votes");
  if (rules.last_man_standing || rules.auto_tie_breaker || rules.allow_downscale ||
      !rules.device_model.empty()) {
    report.refuse("quorum", "these rules need a number of votes to start from; set expected_votes");
  }
}

}  // namespace rondo::engine::config
