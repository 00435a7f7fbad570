#pragma once

#include <filesystem>
#include <fstream>
#include <sstream>
#include <string>
#include <vector>

#include <gmock/gmock.h>
#include <rondo/config.hpp>

#include "srp/time.hpp"
#include "tests/refusal.hpp"
#include "tests/temp_folder.hpp"

namespace rondo::test {

using ::testing::AllOf;
using ::testing::ElementsAre;
using ::testing::HasSubstr;
using ::testing::IsEmpty;
using ::testing::Not;
using ::testing::StartsWith;

// Two unicast nodes on one network. `totem` starts on line 2, and `rest` follows the nodelist.
inline std::string two_nodes(const std::string& totem = "", const std::string& rest = "") {
  return "totem {\n" + totem + "\n}\n" +
         "nodelist {\n"
         "  node {\n    nodeid: 1\n    ring0_addr: 192.0.2.1\n  }\n"
         "  node {\n    nodeid: 2\n    ring0_addr: 192.0.2.2\n  }\n"
         "}\n" +
         rest;
}

inline std::string refusal(const std::string& text) {
  return refusal_of([&] { parse_config(text, "f"); });
}

inline Config effective(const std::string& text) { return effective_config(parse_config(text)); }

inline std::string joined(const std::vector<Diagnostic>& remarks) {
  std::string text;
  for (const Diagnostic& remark : remarks) text += to_string(remark) + '\n';
  return text;
}

inline std::string remarks_on(const std::string& text) {
  std::vector<Diagnostic> remarks;
  parse_config(text, "f", &remarks);
  return joined(remarks);
}

inline std::string contents(const std::filesystem::path& path) {
  std::ostringstream text;
  text << std::ifstream{path}.rdbuf();
  return text.str();
}

inline std::string sample(const std::string& name) {
  return contents(std::filesystem::path{RONDO_SOURCE_DIR} / "tests/engine/config/samples" / name);
}

}  // namespace rondo::test
