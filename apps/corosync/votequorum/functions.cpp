// The sixteen functions of libvotequorum.so.8.

#pragma GCC visibility push(default)
#include <corosync/votequorum.h>
#pragma GCC visibility pop

#include "apps/corosync/common/handles.hpp"

namespace rondo::corosync {
namespace {

using engine::ShownRing;
using engine::VoteInfo;

static_assert(sizeof(votequorum_node_t) == sizeof(engine::NodeStanding));
static_assert(VoteInfo::master_wins == VOTEQUORUM_INFO_QDEVICE_MASTER_WINS);

struct VoteClient : ServiceClient {
  void on_event(votequorum_handle_t handle, ServiceEvent kind, FieldReader fields) const {
    const auto [on_quorum, on_expected, on_nodes] = callbacks;
    const auto tracking = fields.get<std::uint64_t>();
    if (kind == ServiceEvent::expected && on_expected != nullptr)
      return on_expected(handle, tracking, fields.get<std::uint32_t>());
    const auto ring = fields.get<ShownRing>();
    if (kind == ServiceEvent::nodes && on_nodes != nullptr) {
      auto members = fields.list<std::uint32_t>();
      on_nodes(handle, tracking, {ring.representative, ring.seq}, count_of(members),
               members.data());
    } else if (kind == ServiceEvent::quorum && on_quorum != nullptr) {
      const auto quorate = fields.get<std::uint32_t>();
      fields.list<std::uint32_t>();  // The members alone, which is libquorum's form.
      auto nodes = fields.list<votequorum_node_t>();
      on_quorum(handle, tracking, quorate, count_of(nodes), nodes.data());
    }
  }

  votequorum_callbacks_t callbacks{};
};

using VoteHandles = Handles<VoteClient>;

template <class... Arguments>
cs_error_t call_as_device(votequorum_handle_t handle, Call what, const char* name,
                          const Arguments&... arguments) {
  if (name == nullptr) return CS_ERR_INVALID_PARAM;
  return VoteHandles::call(handle, what, std::string_view{name}, arguments...);
}

}  // namespace
}  // namespace rondo::corosync

using namespace rondo::corosync;

cs_error_t votequorum_initialize(votequorum_handle_t* handle, votequorum_callbacks_t* callbacks) {
  return VoteHandles::open(handle, [&](VoteClient& client) {
    if (callbacks != nullptr) client.callbacks = *callbacks;
    return CS_OK;
  });
}

cs_error_t votequorum_finalize(votequorum_handle_t handle) { return VoteHandles::finalize(handle); }

cs_error_t votequorum_dispatch(votequorum_handle_t handle, cs_dispatch_flags_t dispatch_types) {
  return VoteHandles::dispatch(handle, dispatch_types);
}

cs_error_t votequorum_fd_get(votequorum_handle_t handle, int* fd) {
  return VoteHandles::get_descriptor(handle, fd);
}

cs_error_t votequorum_context_get(votequorum_handle_t handle, void** context) {
  return VoteHandles::get_context(handle, context);
}

cs_error_t votequorum_context_set(votequorum_handle_t handle, void* context) {
  return VoteHandles::set_context(handle, context);
}

cs_error_t votequorum_getinfo(votequorum_handle_t handle, unsigned int nodeid,
                              votequorum_info* info) {
  const auto fill = [&](VoteClient& client) {
    const Reply reply = client.call(Call::vote_info, nodeid);
    if (!reply.ok()) return reply.error;
    FieldReader fields = reply.fields();
    const auto got = fields.get<VoteInfo>();
    *info = {.node_id = got.node.node,
             .node_state = static_cast<unsigned>(got.node.state),
             .node_votes = got.votes,
             .node_expected_votes = got.expected,
             .highest_expected = got.highest_expected,
             .total_votes = got.present,
             .quorum = got.needed,
             .flags = got.flags,
             .qdevice_votes = got.device_votes};
    copy_text(fields.text(), info->qdevice_name);
    return CS_OK;
  };
  return VoteHandles::with(handle, fill, info);
}

cs_error_t votequorum_setexpected(votequorum_handle_t handle, unsigned int expected_votes) {
  return VoteHandles::call(handle, Call::set_expected, expected_votes);
}

cs_error_t votequorum_setvotes(votequorum_handle_t handle, unsigned int nodeid,
                               unsigned int votes) {
  return VoteHandles::call(handle, Call::set_votes, nodeid, votes);
}

cs_error_t votequorum_trackstart(votequorum_handle_t handle, uint64_t context, unsigned int flags) {
  return VoteHandles::call(handle, Call::track_quorum, flags, context);
}

cs_error_t votequorum_trackstop(votequorum_handle_t handle) {
  return VoteHandles::call(handle, Call::untrack_quorum);
}

cs_error_t votequorum_qdevice_register(votequorum_handle_t handle, const char* name) {
  return call_as_device(handle, Call::register_device, name);
}

cs_error_t votequorum_qdevice_unregister(votequorum_handle_t handle, const char* name) {
  return call_as_device(handle, Call::unregister_device, name);
}

cs_error_t votequorum_qdevice_update(votequorum_handle_t handle, const char* oldname,
                                     const char* newname) {
  if (newname == nullptr) return CS_ERR_INVALID_PARAM;
  return call_as_device(handle, Call::rename_device, oldname, std::string_view{newname});
}

cs_error_t votequorum_qdevice_poll(votequorum_handle_t handle, const char* name,
                                   unsigned int cast_vote, votequorum_ring_id_t ring_id) {
  return call_as_device(handle, Call::poll_device, name, cast_vote,
                        ShownRing{ring_id.seq, ring_id.nodeid});
}

cs_error_t votequorum_qdevice_master_wins(votequorum_handle_t handle, const char* name,
                                          unsigned int allow) {
  return call_as_device(handle, Call::device_master_wins, name, allow);
}
