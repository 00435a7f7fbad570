#include "engine/runtime/plan.hpp"
#include "tests/engine/config/fixtures.hpp"

namespace rondo::test {
namespace {

// Of node 1, by way of the settings that cross the engine library's boundary.
engine::Plan plan_with_quorum(const std::string& keys, std::vector<Diagnostic>* remarks = nullptr) {
  const TempFolder folder;
  const std::string text =
      two_nodes("key: not for the key map\nnodeid: 1", "quorum {\n" + keys + "\n}");
  const engine::FullConfig config = engine::load_full_config(folder.write("f", text), remarks);
  return engine::make_plan(engine::from_settings({}, engine::to_settings(config)));
}

TEST(QuorumKeys, ADeviceAddsItsVotesAndKeepsItsOwnKeys) {
  std::vector<Diagnostic> remarks;
  const engine::Plan plan = plan_with_quorum(
      "two_node: 1\ndevice {\nmodel: net\ntimeout: 500\nnet {\nhost: arbiter\n}\n}", &remarks);
  EXPECT_EQ(plan.quorum, (engine::QuorumSettings{
                             .expected_votes = 3, .device_votes = 1, .timers = {.device = 500ms}}));
  EXPECT_THAT(joined(remarks), AllOf(HasSubstr("two_node: is ignored"), Not(HasSubstr("net"))));
  using testing::Contains;
  using testing::Pair;
  EXPECT_THAT(plan.config.file_keys, AllOf(Contains(Pair("quorum.device.net.host", "arbiter")),
                                           Contains(Pair("nodelist.node.1.nodeid", "2")),
                                           Not(Contains(Pair("totem.key", testing::_)))));
}

TEST(QuorumKeys, TheTieBreakerIsARuleOrAList) {
  using Rule = engine::TieBreaker::Rule;
  const auto tie_breaker = [](const std::string& node) {
    return plan_with_quorum("two_node: 1\nauto_tie_breaker: 1\n" + node).quorum.tie_breaker;
  };
  EXPECT_EQ(tie_breaker("").rule, Rule::lowest);
  EXPECT_EQ(tie_breaker("auto_tie_breaker_node: Highest # as pcs has it").rule, Rule::highest);
  EXPECT_EQ(tie_breaker("auto_tie_breaker_node: 7 2,  1"),
            (engine::TieBreaker{Rule::listed, {srp::NodeId{7}, srp::NodeId{2}, srp::NodeId{1}}}));
  EXPECT_FALSE(plan_with_quorum("two_node: 1\nauto_tie_breaker: 1").quorum.two_node);
}

TEST(QuorumKeys, AllowDownscaleKeepsItsFloorAndTracks) {
  const engine::QuorumSettings quorum =
      plan_with_quorum("allow_downscale: 1\nexpected_votes: 1").quorum;
  EXPECT_TRUE(quorum.expected_votes == 1 && quorum.track_expected);
}

TEST(QuorumKeys, WhatCannotWorkIsRefused) {
  const auto verdict = [](const std::string& keys) {
    return refusal_of([&] { plan_with_quorum(keys); });
  };
  EXPECT_THAT(verdict("last_man_standing: 1\ndevice { model: net }"), HasSubstr("be combined"));
  EXPECT_THAT(verdict("auto_tie_breaker: 1\nauto_tie_breaker_node: first"),
              HasSubstr("write lowest, highest"));
  EXPECT_EQ(verdict("auto_tie_breaker_node: first\nlast_man_standing_window: soon"), "accepted")
      << "release 1 ignored both";
}

}  // namespace
}  // namespace rondo::test
