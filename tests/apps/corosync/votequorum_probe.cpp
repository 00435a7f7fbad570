// Calls libvotequorum as its input says. See probe.hpp.

#include <algorithm>

#include <corosync/votequorum.h>

#include "probe.hpp"

namespace {

using namespace probe;

std::string state_text(std::uint32_t state) {
  constexpr std::array names{"none", "member", "dead", "leaving"};
  return state < names.size() ? names[state] : std::to_string(state);
}

std::string flags_text(unsigned flags) {
  // By bit.
  constexpr std::array names{
      "two_node",        "quorate",    "wait_for_all", "last_man_standing", "auto_tie_breaker",
      "allow_downscale", "registered", "alive",        "cast_vote",         "master_wins"};
  std::string text;
  for (std::size_t bit = 0; flags != 0; ++bit, flags >>= 1U) {
    if ((flags & 1U) != 0) text += std::string(text.empty() ? "" : " ") + names.at(bit);
  }
  return "[" + text + "]";
}

void on_quorum(votequorum_handle_t given, std::uint64_t context, std::uint32_t quorate,
               std::uint32_t count, votequorum_node_t* nodes) {
  // corosync lists the nodes in the order that it happened to hear of them.
  std::sort(nodes, nodes + count, [](auto left, auto right) { return left.nodeid < right.nodeid; });
  std::string text;
  for (std::uint32_t i = 0; i < count; ++i)
    text +=
        (i == 0 ? "" : " ") + std::to_string(nodes[i].nodeid) + ":" + state_text(nodes[i].state);
  report_callback(given,
                  field("quorate", quorate) + " [" + text + "]" + field(" context", context));
}

void on_expected_votes(votequorum_handle_t given, std::uint64_t context, std::uint32_t votes) {
  report_callback(given, field("expected", votes) + field(" context", context));
}

void on_nodelist(votequorum_handle_t given, std::uint64_t context, votequorum_ring_id_t ring,
                 std::uint32_t count, std::uint32_t* members) {
  report_callback(given, "nodes " + listed(members, count) + field(" context", context) + " " +
                             ring_text(ring));
}

cs_error_t initialize(Words& words) {
  votequorum_callbacks_t callbacks{on_quorum, on_expected_votes, on_nodelist};
  return votequorum_initialize(&handle, words.unless_null(&callbacks));
}

cs_error_t getinfo(Words& words) {
  votequorum_info info{};
  const cs_error_t error = votequorum_getinfo(handle, words.number(), &info);
  result(std::to_string(info.node_id) + ":" + state_text(info.node_state));
  result(field("votes", info.node_votes));
  result(field("expected", info.node_expected_votes));
  result(field("highest", info.highest_expected));
  result(field("total", info.total_votes));
  result(field("quorum", info.quorum));
  result(flags_text(info.flags));
  if (info.qdevice_votes != 0 || info.qdevice_name[0] != '\0')
    result(field("device", info.qdevice_votes) + ":" + info.qdevice_name);
  return error;
}

// NODE VOTES
cs_error_t setvotes(Words& words) {
  const unsigned node = words.number();
  return votequorum_setvotes(handle, node, words.number());
}

cs_error_t setexpected(Words& words) { return votequorum_setexpected(handle, words.number()); }

// FLAGS CONTEXT
cs_error_t trackstart(Words& words) {
  const unsigned flags = words.number();
  return votequorum_trackstart(handle, words.number<std::uint64_t>(), flags);
}

cs_error_t qdevice_register(Words& words) {
  return votequorum_qdevice_register(handle, words.text());
}

cs_error_t qdevice_unregister(Words& words) {
  return votequorum_qdevice_unregister(handle, words.text());
}

// OLD_NAME NEW_NAME
cs_error_t qdevice_update(Words& words) {
  const char* old_name = words.text();
  return votequorum_qdevice_update(handle, old_name, words.text());
}

// NAME VOTE RING_NODE RING_SEQUENCE
cs_error_t qdevice_poll(Words& words) {
  const char* name = words.text();
  const unsigned vote = words.number();
  const votequorum_ring_id_t ring{words.number(), words.number<std::uint64_t>()};
  return votequorum_qdevice_poll(handle, name, vote, ring);
}

// NAME ALLOW
cs_error_t qdevice_master_wins(Words& words) {
  const char* name = words.text();
  return votequorum_qdevice_master_wins(handle, name, words.number());
}

}  // namespace

int main() {
  interpret({votequorum_finalize, votequorum_fd_get, votequorum_dispatch},
            {
                {"initialize", initialize},
                {"context_set", context_set<votequorum_context_set>},
                {"context_get", context_get<votequorum_context_get, void*>},
                {"getinfo", getinfo},
                {"setexpected", setexpected},
                {"setvotes", setvotes},
                {"trackstart", trackstart},
                {"trackstop", [](Words&) { return votequorum_trackstop(handle); }},
                {"qdevice_register", qdevice_register},
                {"qdevice_unregister", qdevice_unregister},
                {"qdevice_update", qdevice_update},
                {"qdevice_poll", qdevice_poll},
                {"qdevice_master_wins", qdevice_master_wins},
            });
}
