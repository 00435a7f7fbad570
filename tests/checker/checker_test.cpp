#include "tests/checker/checker.hpp"

#include <algorithm>
#include <sstream>

#include <gtest/gtest.h>

namespace rondo::checker {
namespace {

// Semicolons stand for line ends.
Logs logs_from(std::string text) {
  std::ranges::replace(text, ';', '\n');
  std::istringstream in{text};
  Logs logs;
  read_logs(in, logs);
  return logs;
}

int broken_property(const std::string& text) {
  const Logs logs = logs_from(text);
  auto violation = check_safety(logs);
  if (!violation) violation = check_liveness(logs);
  return violation ? violation->property : 0;
}

std::string node(int id, const std::string& members = "1 2") {
  return "node " + std::to_string(id) + "; regular 4 1 members " + members + ";";
}
std::string move_on(const std::string& members, const std::string& between = "", int seq = 8) {
  const std::string ring = std::to_string(seq) + " 1 members " + members + ";";
  return "transitional " + ring + between + "regular " + ring;
}

TEST(Checker, PassesASoundHistory) {
  EXPECT_EQ(broken_property(node(1) + "sent a safe;" + move_on("1", "delivered a;") + node(2) +
                            "crashed"),
            0);
}

TEST(Checker, NamesEachPropertyThatIsBroken) {
  const std::string both = "sent a agreed; sent b agreed;";
  const std::vector<std::pair<int, std::string>> cases{
      {1, node(1) + "delivered a"},
      {1, node(1) + "sent a agreed; delivered a; delivered a"},
      {2, node(3)},
      {2, node(1) + node(2, "2")},
      {2, node(1) + "crashed;" + node(1)},
      {3, node(1) + "regular 8 1 members 1"},
      {3, node(1) + move_on("1 3")},
      {3, node(1) + move_on("1 2") + node(2) +
              "crashed; node 2; regular 6 2 members 2;"
              "transitional 8 1 members 2; regular 8 1 members 1 2"},
      {4, node(1) + "sent a agreed;" + move_on("1") + "delivered a"},
      {5, node(1) + both + "delivered a; delivered b;" + node(2) + "delivered b; delivered a"},
      {6, node(1) + both + "delivered a; delivered b;" + node(2) + "delivered b"},
      {7, node(1) + move_on("1 2") + node(2) + "sent a agreed"},
      {8, node(1, "1 2 3") + move_on("1 2", "delivered a;") + node(2, "1 2 3") + move_on("1 2") +
              node(3, "1 2 3") + "sent a agreed"},
      {9, node(1) + "sent a agreed;" + move_on("1")},
      {10, node(1) + move_on("1", "delivered b;") + node(2) + both},
      {10, node(1, "1 2 3") + move_on("1", "delivered b;") + node(2, "1 2 3") +
               "delivered a; sent b agreed;" + node(3, "1 2 3") + "sent a agreed"},
      {11, node(1) + "sent a safe; delivered a;" + node(2) + move_on("2")},
      {11, node(1) + "sent a safe; delivered a"},
      {12, node(1) + node(2) + "crashed"},
      {12, node(1) + "sent a agreed; delivered a;" + node(2)},
  };
  for (const auto& [property, text] : cases) EXPECT_EQ(broken_property(text), property) << text;
}

TEST(Checker, RefusesALineThatIsNoEntry) {
  EXPECT_THROW(logs_from("node 1; deliverd a"), std::runtime_error);
}

}  // namespace
}  // namespace rondo::checker
