// Calls libquorum as its input says. See probe.hpp.

#include <corosync/cpg.h>
#include <corosync/quorum.h>

#include "probe.hpp"

namespace {

using namespace probe;

void on_quorum_v0(quorum_handle_t given, std::uint32_t quorate, std::uint64_t sequence,
                  std::uint32_t count, std::uint32_t* members) {
  report_callback(
      given, field("quorate", quorate) + " " + listed(members, count) + field(" ring", sequence));
}

void on_quorum(quorum_handle_t given, std::uint32_t quorate, quorum_ring_id ring,
               std::uint32_t count, const std::uint32_t* members) {
  report_callback(given,
                  field("quorate", quorate) + " " + listed(members, count) + " " + ring_text(ring));
}

void on_nodelist(quorum_handle_t given, quorum_ring_id ring, std::uint32_t count,
                 const std::uint32_t* members, std::uint32_t joined_count,
                 const std::uint32_t* joined, std::uint32_t left_count, const std::uint32_t* left) {
  report_callback(given, "nodes " + listed(members, count) + " joined " +
                             listed(joined, joined_count) + " left " + listed(left, left_count) +
                             " " + ring_text(ring));
}

cs_error_t initialize(Words& words) {
  quorum_callbacks_t callbacks{on_quorum_v0};
  std::uint32_t type = 99;
  const cs_error_t error = quorum_initialize(&handle, words.unless_null(&callbacks), &type);
  result(field("type", type));
  return error;
}

// MODEL CONTEXT. Like dlm, it leaves the model's own field zero.
cs_error_t model_initialize(Words& words) {
  const auto model = words.number<quorum_model_t>();
  void* context = to_context(words.number());
  quorum_model_v0_data_t v0{{}, on_quorum_v0};
  quorum_model_v1_data_t v1{{}, on_quorum, on_nodelist};
  auto* data = model == QUORUM_MODEL_V0 ? reinterpret_cast<quorum_model_data_t*>(&v0)
                                        : reinterpret_cast<quorum_model_data_t*>(&v1);
  std::uint32_t type = 99;
  const cs_error_t error =
      quorum_model_initialize(&handle, model, words.unless_null(data), &type, context);
  result(field("type", type));
  return error;
}

cs_error_t getquorate(Words& /*words*/) {
  int quorate = -1;
  const cs_error_t error = quorum_getquorate(handle, &quorate);
  result(std::to_string(quorate));
  return error;
}

void on_totem(cpg_handle_t /*group*/, cpg_ring_id ring, std::uint32_t /*count*/,
              const std::uint32_t* /*members*/) {
  results = " " + ring_text(ring);
}

// The present ring's id according to libcpg. dlm compares it with libquorum's.
cs_error_t cpg_ring(Words& /*words*/) {
  cpg_model_v1_data_t model{CPG_MODEL_V1, nullptr, nullptr, on_totem,
                            CPG_MODEL_V1_DELIVER_INITIAL_TOTEM_CONF};
  auto* data = reinterpret_cast<cpg_model_data_t*>(&model);
  const cpg_name name{4, "ring"};
  cpg_handle_t group = 0;
  cs_error_t error = cpg_model_initialize(&group, CPG_MODEL_V1, data, nullptr);
  if (error != CS_OK) return error;
  error = cpg_join(group, &name);
  while (error == CS_OK && results.empty()) error = cpg_dispatch(group, CS_DISPATCH_ONE);
  cpg_finalize(group);
  return error;
}

}  // namespace

int main() {
  interpret(
      {quorum_finalize, quorum_fd_get, quorum_dispatch},
      {
          {"initialize", initialize},
          {"model_initialize", model_initialize},
          {"context_set", context_set<quorum_context_set>},
          {"context_get", context_get<quorum_context_get, const void*>},
          {"getquorate", getquorate},
          {"cpg_ring", cpg_ring},
          {"trackstart", [](Words& words) { return quorum_trackstart(handle, words.number()); }},
          {"trackstop", [](Words&) { return quorum_trackstop(handle); }},
      });
}
