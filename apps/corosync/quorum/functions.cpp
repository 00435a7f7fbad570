// The ten functions of libquorum.so.5.

#pragma GCC visibility push(default)
#include <corosync/quorum.h>
#pragma GCC visibility pop

#include "apps/corosync/common/handles.hpp"

namespace rondo::corosync {
namespace {

struct QuorumClient : ServiceClient {
  void on_event(quorum_handle_t handle, ServiceEvent kind, FieldReader fields) const {
    fields.get<std::uint64_t>();  // The context, which is libvotequorum's.
    const auto shown = fields.get<engine::ShownRing>();
    const quorum_ring_id ring{shown.representative, shown.seq};
    if (kind == ServiceEvent::nodes && v1.nodelist_notify_fn != nullptr) {
      const auto members = fields.list<std::uint32_t>();
      const auto joined = fields.list<std::uint32_t>();
      const auto left = fields.list<std::uint32_t>();
      v1.nodelist_notify_fn(handle, ring, count_of(members), members.data(), count_of(joined),
                            joined.data(), count_of(left), left.data());
    } else if (kind == ServiceEvent::quorum) {
      const auto quorate = fields.get<std::uint32_t>();
      auto members = fields.list<std::uint32_t>();
      if (v0 != nullptr) v0(handle, quorate, ring.seq, count_of(members), members.data());
      if (v1.quorum_notify_fn != nullptr)
        v1.quorum_notify_fn(handle, quorate, ring, count_of(members), members.data());
    }
  }

  quorum_notification_fn_t v0 = nullptr;
  quorum_model_v1_data_t v1{};
};

using QuorumHandles = Handles<QuorumClient>;

}  // namespace
}  // namespace rondo::corosync

using namespace rondo::corosync;

cs_error_t quorum_initialize(quorum_handle_t* handle, quorum_callbacks_t* callbacks,
                             uint32_t* quorum_type) {
  quorum_model_v0_data_t data{QUORUM_MODEL_V0,
                              callbacks != nullptr ? callbacks->quorum_notify_fn : nullptr};
  return quorum_model_initialize(
      handle, QUORUM_MODEL_V0, reinterpret_cast<quorum_model_data_t*>(&data), quorum_type, nullptr);
}

// dlm leaves the struct's own `model` at zero, so only the argument counts.
cs_error_t quorum_model_initialize(quorum_handle_t* handle, quorum_model_t model,
                                   quorum_model_data_t* model_data, uint32_t* quorum_type,
                                   void* context) {
  if (static_cast<unsigned>(model) > QUORUM_MODEL_V1) return CS_ERR_INVALID_PARAM;
  return QuorumHandles::open(handle, [&](QuorumClient& client) {
    client.context = context;
    if (model_data != nullptr && model == QUORUM_MODEL_V0)
      client.v0 = reinterpret_cast<quorum_model_v0_data_t*>(model_data)->quorum_notify_fn;
    if (model_data != nullptr && model == QUORUM_MODEL_V1)
      client.v1 = *reinterpret_cast<quorum_model_v1_data_t*>(model_data);
    const Reply reply = client.call(Call::quorum_type);
    const bool counts_votes = reply.fields().get<std::uint32_t>() != 0;
    if (reply.ok() && quorum_type != nullptr)
      *quorum_type = counts_votes ? QUORUM_SET : QUORUM_FREE;
    return reply.error;
  });
}

cs_error_t quorum_finalize(quorum_handle_t handle) { return QuorumHandles::finalize(handle); }

cs_error_t quorum_fd_get(quorum_handle_t handle, int* fd) {
  return QuorumHandles::get_descriptor(handle, fd);
}

cs_error_t quorum_dispatch(quorum_handle_t handle, cs_dispatch_flags_t dispatch_types) {
  return QuorumHandles::dispatch(handle, dispatch_types);
}

cs_error_t quorum_getquorate(quorum_handle_t handle, int* quorate) {
  return QuorumHandles::fetch(handle, Call::quorate, quorate);
}

cs_error_t quorum_trackstart(quorum_handle_t handle, unsigned int flags) {
  return QuorumHandles::call(handle, Call::track_quorum, flags, std::uint64_t{0});
}

cs_error_t quorum_trackstop(quorum_handle_t handle) {
  const cs_error_t error = QuorumHandles::call(handle, Call::untrack_quorum);
  return error == CS_ERR_NOT_EXIST ? CS_OK : error;
}

cs_error_t quorum_context_set(quorum_handle_t handle, const void* context) {
  return QuorumHandles::set_context(handle, context);
}

cs_error_t quorum_context_get(quorum_handle_t handle, const void** context) {
  return QuorumHandles::get_context(handle, context);
}
