// Calls libcfg as its input says. See probe.hpp.

#include <cstring>

#include <arpa/inet.h>
#include <corosync/cfg.h>

#include "probe.hpp"

namespace {

using namespace probe;

void on_shutdown(corosync_cfg_handle_t given, corosync_cfg_shutdown_flags_t flags) {
  report_callback(given, "shutdown " + std::to_string(flags));
}

cs_error_t initialize(Words& words) {
  const corosync_cfg_callbacks_t callbacks{on_shutdown};
  return corosync_cfg_initialize(&handle, words.unless_null(&callbacks));
}

cs_error_t local_get(Words& /*words*/) {
  unsigned node = 0;
  const cs_error_t error = corosync_cfg_local_get(handle, &node);
  result(std::to_string(node));
  return error;
}

cs_error_t ring_status_get(Words& /*words*/) {
  char** names = nullptr;
  char** states = nullptr;
  unsigned count = 0;
  const cs_error_t error = corosync_cfg_ring_status_get(handle, &names, &states, &count);
  if (error != CS_OK) return error;
  for (unsigned i = 0; i < count; ++i) {
    result(std::string("[") + names[i] + " '" + states[i] + "']");
    std::free(names[i]);
    std::free(states[i]);
  }
  std::free(static_cast<void*>(names));
  std::free(static_cast<void*>(states));
  return CS_OK;
}

// NODE VERSION. Links that are all zero are left out.
cs_error_t node_status_get(Words& words) {
  const unsigned node = words.number();
  const auto version = words.number<corosync_cfg_node_status_version_t>();
  corosync_cfg_node_status_v1 status{};
  const cs_error_t error =
      corosync_cfg_node_status_get(handle, node, version, words.unless_null(&status));
  result(field("version", status.version));
  result(field("node", status.nodeid));
  result(field("reachable", status.reachable));
  result(field("remote", status.remote));
  result(field("external", status.external));
  result(field("onwire", status.onwire_min) + "/" + std::to_string(status.onwire_max) + "/" +
         std::to_string(status.onwire_ver));
  for (std::size_t i = 0; i < CFG_MAX_LINKS; ++i) {
    const corosync_knet_link_status_v1& link = status.link_status[i];
    const std::string text = field("enabled", link.enabled) + field(" connected", link.connected) +
                             field(" dynamic", link.dynconnected) + field(" mtu", link.mtu) + " " +
                             link.src_ipaddr + ">" + link.dst_ipaddr;
    if (text != "enabled=0 connected=0 dynamic=0 mtu=0 >")
      result("[" + std::to_string(i) + " " + text + "]");
  }
  return error;
}

// NODE ROOM
cs_error_t get_node_addrs(Words& words) {
  const unsigned node = words.number();
  const std::size_t room = words.number();
  std::array<corosync_cfg_node_address_t, CFG_MAX_LINKS> addresses{};
  int count = 0;
  const cs_error_t error =
      corosync_cfg_get_node_addrs(handle, node, room, &count, addresses.data());
  result(std::to_string(count));
  for (const corosync_cfg_node_address_t& each : addresses) {
    if (each.address_length == 0) continue;
    sockaddr_in address{};
    std::memcpy(&address, each.address, sizeof address);
    result(std::string(address.sin_family == AF_INET ? ::inet_ntoa(address.sin_addr) : "other") +
           ":" + std::to_string(ntohs(address.sin_port)) + "/" +
           std::to_string(each.address_length));
  }
  return error;
}

// NODE REASON
cs_error_t kill_node(Words& words) {
  const unsigned node = words.number();
  return corosync_cfg_kill_node(handle, node, words.text());
}

cs_error_t try_shutdown(Words& words) {
  return corosync_cfg_try_shutdown(handle, words.number<corosync_cfg_shutdown_flags_t>());
}

cs_error_t replyto_shutdown(Words& words) {
  return corosync_cfg_replyto_shutdown(handle, words.number<corosync_cfg_shutdown_reply_flags_t>());
}

}  // namespace

int main() {
  interpret({corosync_cfg_finalize, corosync_cfg_fd_get, corosync_cfg_dispatch},
            {
                {"initialize", initialize},
                {"local_get", local_get},
                {"ring_status_get", ring_status_get},
                {"node_status_get", node_status_get},
                {"get_node_addrs", get_node_addrs},
                {"kill_node", kill_node},
                {"trackstart", [](Words&) { return corosync_cfg_trackstart(handle, 0); }},
                {"trackstop", [](Words&) { return corosync_cfg_trackstop(handle); }},
                {"try_shutdown", try_shutdown},
                {"replyto_shutdown", replyto_shutdown},
                {"reload_config", [](Words&) { return corosync_cfg_reload_config(handle); }},
                {"reopen_log_files", [](Words&) { return corosync_cfg_reopen_log_files(handle); }},
            });
}
