#include "engine/config/keys.hpp"
#include "rrp/settings.hpp"
#include "srp/ids.hpp"

namespace rondo::engine::config {
namespace {

template <class T>
Choice choice(T& value) {
  static_assert(sizeof value == 1);
  return {reinterpret_cast<unsigned char*>(&value)};
}

std::string* network_address(Scope& scope, std::size_t network) {
  if (scope.node->addresses.size() <= network) scope.node->addresses.resize(network + 1);
  return &scope.node->addresses[network];
}

Config::Count* link_priority(Scope& scope) {
  const auto network = static_cast<std::size_t>(scope.network - scope.config.rings.data());
  std::vector<Config::Count>& priorities = scope.config.link_priorities;
  if (priorities.size() <= network) priorities.resize(network + 1);
  return &priorities[network];
}

constexpr Form from(std::uint64_t least, std::uint64_t most = UINT32_MAX) { return {least, most}; }
constexpr Form from(Duration least, Duration most = 1h) {
  return from(least.count(), most.count());
}
constexpr Form one_of(std::string_view words) { return {.words = words}; }

constexpr Form lenient(Form form) {
  form.lenient = true;
  return form;
}

constexpr Form address_form{.text = Text::address};
constexpr Form dscp_form{.most = 63, .text = Text::dscp};
constexpr Form priority_form =
    lenient(one_of("emerg alert crit err/error warning/warn notice info debug"));
constexpr Form facility_form =
    lenient(one_of("kern user mail daemon auth syslog lpr news uucp cron authpriv ftp - - - - "
                   "local0 local1 local2 local3 local4 local5 local6 local7"));
constexpr Form path_form{.text = Text::path};

#define SLOT(expression) [](Scope& s) -> Slot { return expression; }
#define AT(member) SLOT(&s.config.member)

using enum Role;

// clang-format off
constexpr Key key_table[] = {
  {"totem.version", dialect, "The file's format.", SLOT(&s.dialect.version), from(2, 2)},
  {"totem.cluster_name", restart, "Packets of a cluster with another name are dropped.",
   AT(cluster_name)},
  {"totem.transport", restart, "`udp` is multicast or broadcast; `udpu` and `knet` are unicast.",
   SLOT(choice(s.config.transport)), one_of("- udp udpu/knet"),
   "`udpu` if nodes are listed and no ring has `mcastaddr` or `broadcast`, else `udp`"},
  {"totem.ip_version", restart, "Which of a host name's addresses is taken.",
   SLOT(choice(s.config.ip_version)), one_of("ipv4-6 ipv6-4 ipv4 ipv6")},
  {"totem.netmtu", reload,
   "The IP MTU of every ring. A reload cannot raise it above its value at start. A larger knet "
   "value is read as 1500.",
   AT(netmtu), from(1000, 9000)},
  {"totem.ip_dscp", reload, "The DSCP mark of outgoing packets, or its name, such as `ef`.",
   AT(ip_dscp), dscp_form},
  {"totem.block_unlisted_ips", restart, "Drop packets from addresses that are not listed.",
   AT(block_unlisted_ips)},
  {"totem.clear_node_high_bit", restart, "Keep an id that comes from an address below 2^31.",
   AT(clear_node_high_bit)},

  {"totem.secauth", restart, "Seal every packet.", AT(sealing.enabled)},
  {"totem.crypto_cipher", dialect, "Any but `none` seals, always with AES-256-GCM.",
   SLOT(choice(s.dialect.cipher)), one_of("none aes256/aes192/aes128/3des")},
  {"totem.crypto_hash", dialect, "Any but `none` seals, always with AES-256-GCM.",
   SLOT(choice(s.dialect.hash)), one_of("none sha256/sha384/sha512/sha1/md5")},
  {"totem.keyfile", reload, "The key that seals.", AT(sealing.keyfile), path_form,
   "`/etc/corosync/authkey`"},
  {"totem.key", reload, "The secret itself. Only its owner may then read the config file.",
   AT(sealing.key), {.text = Text::secret}},

  {"totem.token", reload, "How long a node may be silent before it is failed.",
   AT(totem.token), from(1ms, 10min)},
  {"totem.token_coefficient", reload, "Added to `token` for each listed node beyond two.",
   AT(totem.token_coefficient), from(0ms, 10min), "0"},
  {"totem.token_retransmits_before_loss_const", reload,
   "Makes `token_retransmit` default to `token` / (this + 0.2).",
   AT(totem.token_retransmits_before_loss_const), from(1, 1000)},
  {"totem.token_retransmit", reload, "The longest wait between resends of the token.",
   AT(totem.token_retransmit), from(1ns), "{}, in step with `token`"},
  {"totem.hold", reload, "How long an idle ring's token rests.",
   AT(totem.hold), from(0ms), "{}, in step with `token_retransmit`"},
  {"totem.join", reload, "The wait between join messages.",
   AT(totem.join), from(1us), "{}, less with a short `token`"},
  {"totem.consensus", reload, "How long nodes may take to agree on a membership.",
   AT(totem.consensus), from(1ms), "{}, in step with `token`"},
  {"totem.merge", reload, "The wait between calls to nodes outside the ring.",
   AT(totem.merge), from(1us), "{}, less with a short `token`"},
  {"totem.fail_recv_const", reload,
   "Rotations in which a node receives nothing before it leaves; see `fail_recv_timeout`.",
   AT(totem.fail_recv_const), from(1)},
  {"totem.seqno_unchanged_const", reload,
   "Idle rotations before the token is held; see `seqno_unchanged_timeout`.",
   AT(totem.seqno_unchanged_const)},
  {"totem.miss_count_const", reload,
   "Rotations before a missing message is requested; see `reorder_allowance`.",
   AT(totem.miss_count_const), from(1, 1000)},
  {"totem.window_size", reload, "Packets that the whole ring may send in one rotation.",
   AT(totem.window_size), from(1, 65535),
   "{}, or on unicast 40 for each node if that is more, up to 1280"},
  {"totem.max_messages", reload, "Packets that one node may send in one visit of the token.",
   AT(totem.max_messages), from(1, 65535),
   "{}, or on unicast with three or more nodes 20 for each, from 179 to 640"},

  {"totem.rrp_mode", reload, "How the rings are used.", SLOT(choice(s.config.rrp.mode)),
   one_of("- none active passive active-passive/active_passive"),
   "`none` on one ring, else `passive`"},
  {"totem.link_mode", dialect, "knet's name for `rrp_mode`.", SLOT(choice(s.dialect.link_mode)),
   one_of("- - active passive/rr")},
  {"totem.rrp_token_expired_timeout", reload, "How often each ring is probed and judged.",
   AT(rrp.token_expired_timeout), from(1us), "{}, less with a short `token`"},
  {"totem.rrp_problem_count_timeout", reload, "A ring's problem count falls by one this often.",
   AT(rrp.problem_count_timeout), from(1ms)},
  {"totem.rrp_problem_count_threshold", reload, "The problem count at which a ring is faulty.",
   AT(rrp.problem_count_threshold), from(2, 1'000'000)},
  {"totem.rrp_problem_count_mcast_threshold", reload,
   "Passive: how far a ring may lag in data packets.",
   AT(rrp.problem_count_mcast_threshold), from(2),
   "{}, in step with `rrp_problem_count_threshold`"},
  {"totem.rrp_autorecovery_check_timeout", reload,
   "How often a faulty ring is considered for return. 0 leaves it to `rondo ring enable`.",
   AT(rrp.autorecovery_check_timeout), from(0ms)},

  {"totem.interface.ringnumber", dialect, "Which ring this section describes.",
   SLOT(&s.dialect.ringnumber), from(0, rrp::max_networks - 1)},
  {"totem.interface.bindnetaddr", reload,
   "This node's address, or its network, where the `nodelist` gives none.",
   SLOT(&s.network->bindnetaddr), address_form},
  {"totem.interface.mcastaddr", reload, "The multicast group.",
   SLOT(&s.network->mcastaddr), address_form, "from `cluster_name`"},
  {"totem.interface.broadcast", reload, "Broadcast in place of multicast.",
   SLOT(&s.network->broadcast)},
  {"totem.interface.mcastport", reload, "The UDP port, for unicast too.",
   SLOT(&s.network->port), from(1, 65535)},
  {"totem.interface.ttl", reload, "The hop limit of multicast.",
   SLOT(&s.network->ttl), from(0, 255)},
  {"totem.interface.knet_link_priority", reload,
   "Passive: the ring is idle while one with a higher number works.",
   SLOT(link_priority(s)), lenient(from(0)), "1"},
  {"totem.interface.member.memberaddr", dialect,
   "A node's address, in place of a `nodelist`. List the nodes in one order on every ring.",
   SLOT(&s.dialect.members), address_form},
  {"totem.interface.rondo.gateway", reload, "DPDK: the router to nodes outside `prefix`.",
   SLOT(&s.network->gateway), address_form},
  {"totem.interface.rondo.prefix", reload, "DPDK: the length of the local network's prefix.",
   SLOT(&s.network->prefix), from(0, 32), "the kernel interface's, else 24"},
  {"totem.interface.rondo.vlan", reload, "DPDK: the VLAN tag.",
   SLOT(&s.network->vlan), from(1, 4094)},
  {"totem.interface.rondo.dscp", reload, "The DSCP mark on this ring.",
   SLOT(&s.network->dscp), dscp_form, "`ip_dscp`"},

  {"nodelist.node.nodeid", reload, "The node's id.", SLOT(&s.node->id), from(1),
   "its IPv4 address on ring 0"},
  {"nodelist.node.name", reload, "A host with this name is this node, if no address says so.",
   SLOT(&s.node->name)},
  {"nodelist.node.ring0_addr", reload, "The node's address on ring 0.",
   SLOT(network_address(s, 0)), address_form},
  {"nodelist.node.ring1_addr", reload, "On ring 1.", SLOT(network_address(s, 1)), address_form},
  {"nodelist.node.ring2_addr", reload, "On ring 2.", SLOT(network_address(s, 2)), address_form},
  {"nodelist.node.ring3_addr", reload, "On ring 3.", SLOT(network_address(s, 3)), address_form},
  {"nodelist.node.quorum_votes", reload, "The node's votes.", SLOT(&s.node->votes), from(0, 65535),
   "`quorum.votes`"},

  {"quorum.provider", dialect, "Quorum is computed with or without it.",
   SLOT(choice(s.dialect.votequorum)), one_of("- corosync_votequorum")},
  {"quorum.expected_votes", reload, "Quorum is more than half of this.",
   AT(quorum.expected_votes), from(1, 65535 * srp::max_nodes), "the listed nodes' votes"},
  {"quorum.votes", reload, "The votes of a node without `quorum_votes`.",
   AT(quorum.votes), from(0, 65535), "1"},
  {"quorum.two_node", reload, "Either of two nodes has quorum alone.", AT(quorum.two_node)},
  {"quorum.wait_for_all", reload, "A node that starts has no quorum until it has seen all votes.",
   AT(quorum.wait_for_all), {}, "`two_node`"},
  {"quorum.last_man_standing", reload,
   "A ring that keeps its quorum for a while stops expecting the absent nodes.",
   AT(votequorum.last_man_standing)},
  {"quorum.last_man_standing_window", reload, "How long that is.",
   AT(votequorum.last_man_standing_window), lenient(from(0ms, 24h))},
  {"quorum.auto_tie_breaker", reload, "One half of an even split keeps quorum.",
   AT(votequorum.auto_tie_breaker)},
  {"quorum.auto_tie_breaker_node", reload,
   "That half holds this node of the last ring with quorum: `lowest`, `highest`, or the first "
   "of a list of ids.", AT(votequorum.auto_tie_breaker_node), lenient({}), "`lowest`"},
  {"quorum.allow_downscale", reload,
   "A node that stops cleanly is no longer expected, down to `expected_votes`.",
   AT(votequorum.allow_downscale)},
  {"quorum.expected_votes_tracking", reload,
   "A node starts from the most votes that it has ever expected. `allow_downscale` implies it.",
   AT(votequorum.expected_votes_tracking)},
  {"quorum.device.model", reload, "There is a quorum device, of this kind.",
   AT(votequorum.device_model)},
  {"quorum.device.votes", reload, "Its votes, which add to those expected.",
   AT(votequorum.device_votes), from(0, 65535), "one less than the listed nodes"},
  {"quorum.device.timeout", reload, "Its vote lapses this long after it last polled.",
   AT(votequorum.device_timeout), from(1ms), "10000"},
  {"quorum.device.sync_timeout", reload, "How long a new ring waits for its vote.",
   AT(votequorum.device_sync_timeout), from(1ms), "30000"},

  {"uidgid.uid", reload, "A user who may connect, besides root and the daemon's own.",
   AT(clients.users)},
  {"uidgid.gid", reload, "A group whose members may connect.", AT(clients.groups)},

  {"logging.to_stderr", restart, "Log to standard error.", AT(logging.to_stderr)},
  {"logging.to_syslog", restart, "Log to syslog.", AT(logging.to_syslog)},
  {"logging.to_logfile", restart, "Log to `logfile`.", AT(logging.to_logfile)},
  {"logging.logfile", restart, "The log file.", AT(logging.logfile), path_form},
  {"logging.logfile_priority", restart, "The least urgent lines that go to the log file.",
   SLOT(choice(s.config.logfile_priority)), priority_form},
  {"logging.syslog_priority", restart, "The least urgent lines that go to syslog.",
   SLOT(choice(s.config.syslog_priority)), priority_form},
  {"logging.syslog_facility", restart, "The facility of those lines.",
   SLOT(choice(s.config.syslog_facility)), facility_form},
  {"logging.timestamp", restart, "Start each line with the time.",
   SLOT(choice(s.config.logging.timestamp)), one_of("off/no on/yes/hires")},
  {"logging.debug", reload, "Log more, whatever the priorities say.",
   SLOT(choice(s.config.logging.debug)), one_of("off/no on/yes/trace")},

  {"rondo.node", restart, "This node's id, as `--node`.", AT(node), from(1),
   "from this host's addresses or name"},
  {"rondo.driver", restart, "As `--driver`.", SLOT(choice(s.config.driver)),
   one_of("auto kernel dpdk"), "`dpdk` with a `device`, else `kernel`"},
  {"rondo.device", reload,
   "One for each ring, in order, as `--device`: a PCI address, a VMBus id or a DPDK vdev string.",
   AT(devices)},
  {"rondo.eal_args", restart, "Further arguments for DPDK's EAL.", AT(eal_args),
   {.text = Text::arguments}},
  {"rondo.layout", restart, "One thread, or a poller for each ring besides the token core.",
   SLOT(choice(s.config.layout)), one_of("auto inline pipelined")},
  {"rondo.cores", restart, "CPU numbers: the token core, then a poller's for each ring.",
   AT(cores), from(0, 8191), "chosen near the NICs"},
  {"rondo.idle", restart, "`spin` never sleeps, and is for dedicated cores.",
   SLOT(choice(s.config.idle)), one_of("adaptive spin")},
  {"rondo.socket", restart, "Where clients connect, as `--socket`.", AT(socket), path_form,
   "`/run/rondo/rondo.sock`"},
  {"rondo.state_dir", restart, "Where the state file is kept, as `--state-dir`.", AT(state_dir),
   path_form, "`/var/lib/rondo`"},
  {"rondo.metrics", restart,
   "`PORT` or `ADDRESS:PORT` of the Prometheus endpoint. A port alone is on loopback.",
   AT(metrics)},
  {"rondo.client_timeout", reload, "A reader that is stuck this long is disconnected.",
   AT(clients.timeout), from(1ms)},
  {"rondo.slow_reader_timeout", reload,
   "A reader that holds its groups back this long is disconnected, even if it reads. 0 is no limit.",
   AT(slow_reader_timeout), from(0ms)},
  {"rondo.max_clients", restart, "Clients that may be connected at once.",
   AT(clients.max), from(1, 4096)},
  {"rondo.accept_keyfile", reload, "A further key that opens packets, during a rotation. Up to 3.",
   AT(sealing.accept_keyfiles), path_form},
  {"rondo.rrp_copies", reload, "Active-passive: on how many rings each packet goes.",
   AT(rrp.copies), from(2, rrp::max_networks - 1), "2"},
  {"rondo.rrp_token_wait", reload,
   "Active: `strict` waits for the token on every healthy ring, so the slowest sets the pace.",
   SLOT(choice(s.config.rrp.token_wait)), one_of("adaptive strict")},
  {"rondo.fail_recv_timeout", reload, "The time that must pass as well as `fail_recv_const`.",
   AT(totem.fail_recv_timeout), from(1ms), "{}, more with a long `token`"},
  {"rondo.seqno_unchanged_timeout", reload,
   "The time that must pass as well as `seqno_unchanged_const`.",
   AT(totem.seqno_unchanged_timeout), from(0ms)},
  {"rondo.reorder_allowance", reload,
   "The time that must pass as well as `miss_count_const`. It widens by itself; 0 turns it off.",
   AT(totem.reorder_allowance), from(0ms)},
  {"rondo.accelerated_window", reload, "How many of a visit's packets may follow the token.",
   AT(totem.accelerated_window), from(0, 65535),
   "{}, or on unicast with three or more nodes 20 for each, from 90 to 640"},
  {"rondo.disable_feature", restart,
   "A [feature](compatibility.md#features) that this node does not announce, so that no ring with "
   "it uses that one.", AT(disabled_features)},

  {"totem.nodeid", alias, "rondo.node"},
  {"totem.interface.linknumber", alias, "totem.interface.ringnumber"},
  {"totem.rrp_copies", alias, "rondo.rrp_copies"},
  {"totem.rrp_token_wait", alias, "rondo.rrp_token_wait"},
  {"totem.fail_recv_timeout", alias, "rondo.fail_recv_timeout"},
  {"totem.seqno_unchanged_timeout", alias, "rondo.seqno_unchanged_timeout"},
  {"totem.reorder_allowance", alias, "rondo.reorder_allowance"},
  {"totem.accelerated_window", alias, "rondo.accelerated_window"},
  {"totem.fail_to_recv_const", alias, "totem.fail_recv_const"},
  {"logging.to_file", alias, "logging.to_logfile"},

  {"quorum.device.net", passed_on, "corosync-qdevice"},
  {"quorum.device.heuristics", passed_on, "corosync-qdevice"},
  {"quorum.device.master_wins", passed_on, "corosync-qdevice"},

  {"nodelist.node.ring4_addr", refused, "Rondo has rings 0 to 3; remove it"},
  {"nodelist.node.ring5_addr", refused, "Rondo has rings 0 to 3; remove it"},
  {"nodelist.node.ring6_addr", refused, "Rondo has rings 0 to 3; remove it"},
  {"nodelist.node.ring7_addr", refused, "Rondo has rings 0 to 3; remove it"},

  {"totem.interface.knet_transport", lacking,
   "Rondo always uses UDP; let UDP through the firewall, and write udp", nullptr, one_of("udp")},
  {"totem.knet_mtu", lacking, "write the network's IP MTU in `netmtu`", nullptr, one_of("0")},
  {"totem.heartbeat_failures_allowed", lacking,
   "only `token` fails a node; lower that to find dead nodes sooner", nullptr, one_of("0")},
  {"resources.watchdog_device", lacking,
   "Rondo feeds no watchdog; use sbd, or systemd's RuntimeWatchdogSec", nullptr, one_of("off")},
  {"resources.system", lacking, "Rondo does not watch the host's load or memory; use watchdog(8)"},
  {"resources.process", lacking, "Rondo does not watch processes; use systemd's WatchdogSec"},
  {"nozzle", lacking, "Rondo makes no network device; use a bond or a tunnel"},
  {"service", lacking, "Rondo loads no plugin; start that service as a program of its own"},

  {"totem.config_version", differs,
   "a node with an older file may join; to keep one out, take it off the `nodelist`",
   nullptr, one_of("0")},
  {"totem.token_warning", differs, "no late token is logged; alert on `rondo_rotation_seconds`",
   nullptr, one_of("0")},
  {"totem.knet_pmtud_interval", differs, "the MTU is not discovered; write it in `netmtu`"},
  {"totem.knet_compression_model", differs, "Rondo does not compress; do that in the application",
   nullptr, one_of("none")},
  {"totem.interface.knet_ping_interval", differs,
   "write the time between probes in `rrp_token_expired_timeout`"},
  {"totem.interface.knet_ping_timeout", differs,
   "write the number of probes that may be lost in `rrp_problem_count_threshold`"},
  {"totem.interface.knet_pong_count", differs,
   "write how long a faulty ring stays out in `rrp_autorecovery_check_timeout`"},
  {"logging.logger*", differs, "Rondo has one log; write these keys in `logging` itself"},
  {"logging.logging_daemon", differs, "Rondo has one log; write these keys in `logging` itself"},
  {"system.state_dir", differs, "write `state_dir` in the `rondo` section"},
  {"system.sched_rr", differs, "set CPUSchedulingPolicy in the daemon's systemd unit",
   nullptr, one_of("no")},
  {"system.priority", differs, "set Nice in the daemon's systemd unit"},
  {"aisexec", differs, "set User and Group in the daemon's systemd unit"},

  {"totem.cluster_uuid", no_effect, "it is a label for pcs"},
  {"totem.knet_*", no_effect, "Rondo does not use knet"},
  {"totem.interface.knet_*", no_effect, "Rondo does not use knet"},
  {"totem.crypto_model", no_effect, "sealing is always libcrypto's AES-256-GCM"},
  {"totem.crypto_type", no_effect, "sealing is always libcrypto's AES-256-GCM"},
  {"totem.crypto_accept", no_effect, "sealing is always libcrypto's AES-256-GCM"},
  {"totem.crypto_compat", no_effect, "sealing is always libcrypto's AES-256-GCM"},
  {"totem.send_join", no_effect, "Rondo paces its joins itself"},
  {"totem.downcheck", no_effect, "a link that goes down counts at once"},
  {"totem.max_network_delay", no_effect, "only `token` fails a node"},
  {"totem.cancel_token_hold_on_retransmit", no_effect, "only an idle ring holds the token"},
  {"logging.fileline", no_effect, "no line names its place in the source"},
  {"logging.function_name", no_effect, "no line names its place in the source"},
  {"logging.blackbox", no_effect, "the flight recorder is always on"},
  {"resources.*", no_effect, "Rondo feeds no watchdog"},
  {"totem.threads", no_effect, "it belongs to corosync alone"},
  {"totem.vsftype", no_effect, "it belongs to corosync alone"},
  {"compatibility", no_effect, "it belongs to corosync alone"},
  {"system.*", no_effect, "it belongs to corosync alone"},
  {"qb", no_effect, "it belongs to corosync alone"},
  {"amf", no_effect, "it belongs to corosync alone"},
  {"event", no_effect, "it belongs to corosync alone"},
};
// clang-format on

#undef AT
#undef SLOT

}  // namespace

std::span<const Key> all_keys() { return key_table; }

}  // namespace rondo::engine::config
