#pragma once

// How nodes of different releases work together. Each announces its release and its features, the
// packet forms and behaviours that it knows beyond those of release 1. A ring uses a feature only
// if every member has it; commit.hpp says how they come to agree on that. A daemon and a client
// library exchange the same announcement, with bits of their own.

#include <array>
#include <cstdint>
#include <string>
#include <string_view>

namespace rondo::srp {

// The number of a bit on the wire, so a feature keeps its number for good.
enum class Feature : std::uint8_t {
  commit_features,  // The commit token carries the ring's features. Every other one needs this.
  relay,            // On unicast, members pass bulk along the ring; see ordering.hpp.
  piggyback,        // The token may share a packet with the last message before it.
  roll_call,        // Safe messages are delivered after one rotation; see stability.hpp.
  extended_groups,  // The application's: see engine/groups/limits.hpp and record.hpp.
  votequorum,       // Likewise: see engine/groups/quorum.hpp.
};

// By number. These are what `rondo status` shows and the config's `disable_feature` takes.
inline constexpr std::array<std::string_view, 6> feature_names{
    "commit_features", "relay", "piggyback", "roll_call", "extended_groups", "votequorum"};

struct Features {
  std::uint64_t bits = 0;

  static constexpr Features of(Feature feature) { return {std::uint64_t{1} << int(feature)}; }

  constexpr bool has(Feature feature) const { return includes(of(feature)); }
  constexpr bool includes(Features other) const { return (other.bits & ~bits) == 0; }
  constexpr Features operator&(Features other) const { return {bits & other.bits}; }
  constexpr Features operator|(Features other) const { return {bits | other.bits}; }
  constexpr Features operator-(Features other) const { return {bits & ~other.bits}; }
  bool operator==(const Features&) const = default;
};

inline constexpr Features all_features{(std::uint64_t{1} << feature_names.size()) - 1};

struct Release {
  std::uint16_t major = 0;
  std::uint16_t minor = 0;
  std::uint16_t patch = 0;
  std::uint16_t reserved = 0;

  bool operator==(const Release&) const = default;
};

// Release 1 announces nothing, which reads as all zeros.
struct Capabilities {
  Release release;
  Features features;

  bool is_release_1() const { return release == Release{}; }
  bool operator==(const Capabilities&) const = default;
};

inline std::string to_string(Release release) {
  if (release == Release{}) return "0.1.0";
  return std::to_string(release.major) + '.' + std::to_string(release.minor) + '.' +
         std::to_string(release.patch);
}

}  // namespace rondo::srp
