#include <fmt/format.h>

#include "engine/config/settle.hpp"
#include "engine/config/values.hpp"
#include "engine/services/own_keys.hpp"
#include "engine/text/strings.hpp"

namespace rondo::engine {
namespace {

struct TypedKeys {
  std::string_view section;
  KeyType type;
  std::string_view names;
};

// All other keys of a file are texts. A number in the path is written as N.
constexpr std::array<TypedKeys, 10> typed_keys{{
    {"totem", KeyType::u32,
     "version nodeid threads token token_coefficient token_retransmit token_warning hold "
     "token_retransmits_before_loss_const join send_join consensus merge downcheck fail_recv_const "
     "seqno_unchanged_const rrp_token_expired_timeout rrp_problem_count_timeout "
     "rrp_problem_count_threshold rrp_problem_count_mcast_threshold "
     "rrp_autorecovery_check_timeout heartbeat_failures_allowed max_network_delay window_size "
     "max_messages miss_count_const netmtu knet_mtu knet_pmtud_interval "
     "knet_compression_threshold"},
    {"totem", KeyType::u64, "config_version"},
    {"totem.interface.N", KeyType::u8, "ttl knet_link_priority"},
    {"totem.interface.N", KeyType::u16, "mcastport"},
    {"totem.interface.N", KeyType::u32,
     "knet_ping_interval knet_ping_timeout knet_ping_precision knet_pong_count"},
    {"nodelist.node.N", KeyType::u32, "nodeid quorum_votes"},
    {"quorum", KeyType::u32, "expected_votes votes last_man_standing_window"},
    {"quorum", KeyType::u8,
     "two_node wait_for_all last_man_standing auto_tie_breaker allow_downscale "
     "expected_votes_tracking"},
    {"quorum.device", KeyType::u32, "votes timeout sync_timeout"},
    {"quorum.device", KeyType::u8, "master_wins"},
}};

KeyType type_in_file(std::string_view name) {
  std::string section{config::section_of(name)};
  if (config::parse_number(config::name_of(section)))
    section = fmt::format("{}.N", config::section_of(section));
  for (const TypedKeys& keys : typed_keys) {
    if (keys.section != section) continue;
    if (std::ranges::count(split(keys.names, " "), config::name_of(name)) > 0) return keys.type;
  }
  return KeyType::text;
}

// Rondo reads forms that corosync does not, such as `yes` for 1 and `2.5 ms`.
KeyValue value_in_file(std::string_view name, const std::string& text) {
  const KeyType type = type_in_file(name);
  if (type == KeyType::text) return KeyValue::text(text);
  const std::string word = config::uncommented(text);
  const bool on = word == "yes" || word == "on" || word == "true";
  return KeyValue::number(type, on ? 1 : std::strtoull(word.c_str(), nullptr, 10));
}

KeyValue u32_value(std::uint64_t value) { return KeyValue::number(KeyType::u32, value); }

void add_nodes(const FullConfig& config, Keys& keys) {
  for (std::size_t index = 0; index < config.nodes.size(); ++index) {
    const Config::Node& node = config.nodes[index];
    const std::string prefix = fmt::format("nodelist.node.{}.", index);
    const std::uint32_t id = config::id_of(node, config);
    if (id != 0) keys.try_emplace(prefix + "nodeid", u32_value(id));
    if (id == config.node) keys["nodelist.local_node_pos"] = u32_value(index);
    if (!node.name.empty()) keys.try_emplace(prefix + "name", KeyValue::text(node.name));
    for (std::size_t network = 0; network < node.addresses.size(); ++network) {
      if (node.addresses[network].empty()) continue;
      keys.try_emplace(fmt::format("{}ring{}_addr", prefix, network),
                       KeyValue::text(node.addresses[network]));
    }
  }
}

void add_values_in_use(const Config::Totem& totem, Keys& keys) {
  const auto add = [&](const char* name, std::uint64_t value) {
    keys[fmt::format("runtime.config.totem.{}", name)] = u32_value(value);
  };
  for (const auto& [name, time] : {std::pair{"token", totem.token},
                                   {"token_retransmit", totem.token_retransmit},
                                   {"hold", totem.hold},
                                   {"join", totem.join},
                                   {"consensus", totem.consensus},
                                   {"merge", totem.merge}}) {
    add(name, std::chrono::ceil<std::chrono::milliseconds>(time.value_or(0ms)).count());
  }
  for (const auto& [name, count] : {std::pair{"fail_recv_const", totem.fail_recv_const},
                                    {"seqno_unchanged_const", totem.seqno_unchanged_const},
                                    {"miss_count_const", totem.miss_count_const},
                                    {"window_size", totem.window_size},
                                    {"max_messages", totem.max_messages}}) {
    add(name, count.value_or(0));
  }
}

}  // namespace

Keys config_keys(const NodeFacts& facts) {
  const FullConfig& config = facts.config;
  Keys keys;
  for (const auto& [name, text] : config.file_keys) {
    if (name.size() <= key_name_max) keys[name] = value_in_file(name, text);
  }
  if (!config.cluster_name.empty())
    keys["totem.cluster_name"] = KeyValue::text(config.cluster_name);
  if (facts.quorum.expected_votes != 0)
    keys["quorum.provider"] = KeyValue::text("corosync_votequorum");
  add_nodes(config, keys);
  add_values_in_use(config.totem, keys);
  for (const std::uint32_t uid : facts.access.uids)
    keys[fmt::format("uidgid.config.uid.{}", uid)] = KeyValue::number(KeyType::u8, 1);
  for (const std::uint32_t gid : facts.access.gids)
    keys[fmt::format("uidgid.config.gid.{}", gid)] = KeyValue::number(KeyType::u8, 1);
  keys["runtime.votequorum.this_node_id"] = u32_value(config.node);
  return keys;
}

}  // namespace rondo::engine
