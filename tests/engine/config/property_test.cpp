#include <algorithm>

#include <rapidcheck.h>

#include "engine/config/syntax.hpp"
#include "engine/text/printable.hpp"
#include "engine/text/strings.hpp"
#include "tests/engine/config/fixtures.hpp"

namespace rondo::test {
namespace {

using engine::split;

int pick(int least, int most) { return *rc::gen::resize(100, rc::gen::inRange(least, most + 1)); }

std::string pick_of(const std::vector<std::string>& choices) {
  return choices.at(pick(0, static_cast<int>(choices.size()) - 1));
}

std::string any_sample() {
  return sample(pick_of({"corosync1.conf", "corosync2.conf", "corosync3.conf"}));
}

Config any_config() {
  Config config;
  for (int size = pick(1, 8); size > 0; --size) {
    config.cluster_name += pick_of({"a", "Z", " ", "#", "\"", "'", ":", "{", "}", "\u00e9"});
  }
  config.transport = static_cast<Config::Transport>(pick(0, 2));
  config.totem.token = 1us * pick(1000, 500'000'000);
  config.totem.token_coefficient = 1ms * pick(0, 650);
  config.sealing.enabled = pick(0, 1) == 1;
  const int networks = pick(1, 4);
  for (int id = pick(1, 6); id > 0; --id) {
    Config::Node& node = config.nodes.emplace_back();
    node.id = id;
    node.votes = pick(1, 3);
    for (int network = 0; network < networks; ++network) {
      node.addresses.push_back(fmt::format("192.0.2.{}", 10 * network + id));
    }
  }
  return config;
}

// The line as someone else might have typed it.
std::string retyped(std::string_view line) {
  const auto blank = [] { return pick_of({"", " ", "\t", "   ", "\u00a0", "\u3000", "\f"}); };
  const std::size_t mark = std::min(line.find_first_of(":{}"), line.size());
  std::string name{line.substr(0, mark)};
  if (pick(0, 1) == 1) std::ranges::transform(name, name.begin(), ::toupper);
  return blank() + name + blank() + std::string{line.substr(mark, 1)} + blank() +
         std::string{line.substr(std::min(mark + 1, line.size()))} + blank() +
         pick_of({"", " # token: 5 }", "\t#{"});
}

// `text` has no character above U+FFFF.
std::string as_wide(const std::string& text, std::size_t width, bool big_endian) {
  std::string wide;
  for (std::size_t at = 0; at < text.size();) {
    const auto lead = static_cast<unsigned char>(text[at++]);
    unsigned code = lead < 0x80 ? lead : lead < 0xe0 ? lead & 0x1f : lead & 0x0f;
    while (at < text.size() && (text[at] & 0xc0) == 0x80) code = code << 6 | (text[at++] & 0x3f);
    std::string unit{static_cast<char>(code), static_cast<char>(code >> 8)};
    unit.resize(width);
    if (big_endian) std::ranges::reverse(unit);
    wide += unit;
  }
  return wide;
}

TEST(ConfigProperty, AFileReadsTheSameHoweverItWasTypedAndSaved) {
  EXPECT_TRUE(rc::check([] {
    const std::string clean = any_sample();
    const std::string line_end = pick_of({"\n", "\r\n", "\r", "\n\n"});
    const std::size_t width = std::size_t{1} << pick(0, 2);
    std::string text = width > 1 || pick(0, 1) == 1 ? "\ufeff" : "";
    for (const std::string_view line : split(clean, "\n")) text += retyped(line) + line_end;
    if (width > 1) text = as_wide(text, width, pick(0, 1) == 1);
    RC_ASSERT(to_string(effective(text)) == to_string(effective(clean)));
  }));
}

TEST(ConfigProperty, TheEffectiveValuesReadBackAsThemselves) {
  EXPECT_TRUE(rc::check([] {
    const Config config = effective_config(any_config());
    const Config again = effective(to_string(config));
    RC_ASSERT(again.cluster_name == config.cluster_name);
    RC_ASSERT(again.totem.token->count() == config.totem.token->count());
    RC_ASSERT(to_string(again) == to_string(config));
  }));
}

TEST(ConfigProperty, DerivedTimersNeverContradictEachOther) {
  EXPECT_TRUE(rc::check([] {
    Config config = any_config();
    config.totem.token = 1ms * (1 << pick(0, 19));
    const Config::Totem totem = effective_config(config).totem;
    RC_ASSERT(totem.hold->count() < totem.token_retransmit->count());
    RC_ASSERT(totem.token_retransmit->count() < totem.token->count());
    RC_ASSERT(totem.join->count() < totem.token->count());
    RC_ASSERT(totem.token->count() < totem.consensus->count());
  }));
}

TEST(ConfigProperty, ADamagedFileIsReadOrRefusedInOnePrintableLine) {
  EXPECT_TRUE(rc::check([] {
    std::string text = any_sample();
    for (int edits = pick(1, 3); edits > 0; --edits) {
      text.replace(pick(0, static_cast<int>(text.size())), pick(0, 20), pick(0, 1),
                   static_cast<char>(pick(0, 255)));
    }
    const std::string verdict = refusal(text);
    RC_ASSERT(verdict == "accepted" || verdict.starts_with("f:"));
    RC_ASSERT(engine::printable(verdict) == verdict);
  }));
}

}  // namespace
}  // namespace rondo::test
