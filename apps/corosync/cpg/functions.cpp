// The twenty functions of libcpg.so.4.

#include <cstdlib>

#include "apps/corosync/common/guarded.hpp"
#include "apps/corosync/cpg/registry.hpp"

using rondo::corosync::guarded;
using rondo::cpg::Connection;
using rondo::cpg::Registry;

namespace {

// What corosync reports. Programs size their buffers by it; every message is atomic here.
constexpr std::uint32_t atomic_message_size = 1047552;
constexpr std::size_t zero_copy_max = std::size_t{1} << 20;

// Runs `body` on a handle's connection, unless one of `pointers` is null.
template <class Body, class... T>
cs_error_t with(cpg_handle_t handle, Body body, const T*... pointers) {
  return guarded([&] {
    const std::shared_ptr<Connection> connection = Registry::instance().find(handle);
    if (!connection) return CS_ERR_BAD_HANDLE;
    if ((!pointers || ...)) return CS_ERR_INVALID_PARAM;
    return body(*connection);
  });
}

template <class Body>
cs_error_t with_group(cpg_handle_t handle, const cpg_name* group, Body body) {
  const auto named = [&](Connection& connection) {
    if (group->length > CPG_MAX_NAME_LENGTH) return CS_ERR_NAME_TOO_LONG;
    return body(connection, std::string_view{group->value, group->length});
  };
  return with(handle, named, group);
}

template <class T, class Get>
cs_error_t answer(cpg_handle_t handle, T* result, Get get) {
  const auto store = [&](Connection& connection) {
    *result = get(connection);
    return CS_OK;
  };
  return with(handle, store, result);
}

std::deque<cpg_iteration_description_t> snapshot(const Connection& connection,
                                                 cpg_iteration_type_t type, std::string_view only) {
  std::deque<cpg_iteration_description_t> entries;
  const std::string* previous = nullptr;
  for (const auto& [group, member] : rondo::list_groups(connection.socket())) {
    const cpg_name name = rondo::cpg::to_cpg_name(group);
    if (type == CPG_ITERATION_NAME_ONLY) {
      if (previous == nullptr || *previous != group) entries.push_back({name, 0, 0});
    } else if (type == CPG_ITERATION_ALL || group == only) {
      entries.push_back({name, member.node, member.pid});
    }
    previous = &group;
  }
  return entries;
}

}  // namespace

cs_error_t cpg_initialize(cpg_handle_t* handle, cpg_callbacks_t* callbacks) {
  cpg_model_v1_data_t model{.model = CPG_MODEL_V1};
  if (callbacks != nullptr) {
    model.cpg_deliver_fn = callbacks->cpg_deliver_fn;
    model.cpg_confchg_fn = callbacks->cpg_confchg_fn;
  }
  return cpg_model_initialize(handle, CPG_MODEL_V1, reinterpret_cast<cpg_model_data_t*>(&model),
                              nullptr);
}

cs_error_t cpg_model_initialize(cpg_handle_t* handle, cpg_model_t model,
                                cpg_model_data_t* model_data, void* context) {
  cpg_model_v1_data_t data{};
  if (handle == nullptr || model != CPG_MODEL_V1) return CS_ERR_INVALID_PARAM;
  if (model_data != nullptr) data = *reinterpret_cast<cpg_model_v1_data_t*>(model_data);
  if ((data.flags & ~unsigned{CPG_MODEL_V1_DELIVER_INITIAL_TOTEM_CONF}) != 0) {
    return CS_ERR_INVALID_PARAM;
  }
  return guarded([&] {
    *handle = Registry::instance().add(std::make_shared<Connection>(data, context));
    return CS_OK;
  });
}

cs_error_t cpg_finalize(cpg_handle_t handle) {
  return guarded([&] { return Registry::instance().finalize(handle); });
}

cs_error_t cpg_fd_get(cpg_handle_t handle, int* fd) {
  return answer(handle, fd, [](Connection& connection) { return connection.descriptor(); });
}

cs_error_t cpg_max_atomic_msgsize_get(cpg_handle_t handle, uint32_t* size) {
  return answer(handle, size, [](Connection&) { return atomic_message_size; });
}

cs_error_t cpg_context_get(cpg_handle_t handle, void** context) {
  return answer(handle, context, [](Connection& connection) { return connection.context.load(); });
}

cs_error_t cpg_context_set(cpg_handle_t handle, void* context) {
  return with(handle, [&](Connection& connection) {
    connection.context = context;
    return CS_OK;
  });
}

cs_error_t cpg_local_get(cpg_handle_t handle, unsigned int* local_nodeid) {
  return answer(handle, local_nodeid, [](Connection& connection) { return connection.node(); });
}

cs_error_t cpg_flow_control_state_get(cpg_handle_t handle,
                                      cpg_flow_control_state_t* flow_control_enabled) {
  return answer(handle, flow_control_enabled,
                [](Connection&) { return CPG_FLOW_CONTROL_DISABLED; });
}

cs_error_t cpg_dispatch(cpg_handle_t handle, cs_dispatch_flags_t dispatch_types) {
  return with(handle,
              [&](Connection& connection) { return connection.dispatch(handle, dispatch_types); });
}

cs_error_t cpg_join(cpg_handle_t handle, const cpg_name* group) {
  return with_group(handle, group, [](Connection& connection, std::string_view name) {
    return Registry::instance().join(connection, name);
  });
}

cs_error_t cpg_leave(cpg_handle_t handle, const cpg_name* group) {
  return with_group(handle, group, [](Connection& connection, std::string_view name) {
    return connection.leave(name);
  });
}

cs_error_t cpg_mcast_joined(cpg_handle_t handle, cpg_guarantee_t guarantee, const iovec* iovec,
                            unsigned int iov_len) {
  if (iovec == nullptr && iov_len > 0) return CS_ERR_INVALID_PARAM;
  const cs_error_t error = with(
      handle, [&](Connection& connection) { return connection.send(guarantee, {iovec, iov_len}); });
  // corosync takes a non-member's message and drops it.
  return error == CS_ERR_NOT_EXIST ? CS_OK : error;
}

cs_error_t cpg_membership_get(cpg_handle_t handle, cpg_name* groupName, cpg_address* member_list,
                              int* member_list_entries) {
  if (member_list == nullptr || member_list_entries == nullptr) return CS_ERR_INVALID_PARAM;
  return with_group(handle, groupName, [&](Connection& connection, std::string_view name) {
    int count = 0;
    for (const auto& entry : snapshot(connection, CPG_ITERATION_ONE_GROUP, name)) {
      if (count == CPG_MEMBERS_MAX) break;
      member_list[count++] = {entry.nodeid, entry.pid, CPG_REASON_UNDEFINED};
    }
    *member_list_entries = count;
    return CS_OK;
  });
}

cs_error_t cpg_zcb_alloc(cpg_handle_t handle, size_t size, void** buffer) {
  const cs_error_t error =
      answer(handle, buffer, [&](Connection&) { return std::malloc(std::max<size_t>(size, 1)); });
  return error == CS_OK && *buffer == nullptr ? CS_ERR_NO_MEMORY : error;
}

cs_error_t cpg_zcb_free(cpg_handle_t handle, void* buffer) {
  return with(handle, [&](Connection&) {
    std::free(buffer);
    return CS_OK;
  });
}

cs_error_t cpg_zcb_mcast_joined(cpg_handle_t handle, cpg_guarantee_t guarantee, void* msg,
                                size_t msg_len) {
  const iovec whole{msg, msg_len};
  const auto send = [&](Connection& connection) {
    return msg_len > zero_copy_max ? CS_ERR_TOO_BIG : connection.send(guarantee, {&whole, 1});
  };
  return with(handle, send, msg);
}

cs_error_t cpg_iteration_initialize(cpg_handle_t handle, cpg_iteration_type_t iteration_type,
                                    const cpg_name* group,
                                    cpg_iteration_handle_t* cpg_iteration_handle) {
  if (group != nullptr && group->length > CPG_MAX_NAME_LENGTH) return CS_ERR_NAME_TOO_LONG;
  const bool known =
      iteration_type >= CPG_ITERATION_NAME_ONLY && iteration_type <= CPG_ITERATION_ALL;
  if (!known || (iteration_type == CPG_ITERATION_ONE_GROUP) != (group != nullptr)) {
    return CS_ERR_INVALID_PARAM;
  }
  const auto only = group != nullptr ? std::string_view{group->value, group->length} : "";
  return answer(handle, cpg_iteration_handle, [&](Connection& connection) {
    return Registry::instance().add_iteration(handle, snapshot(connection, iteration_type, only));
  });
}

cs_error_t cpg_iteration_next(cpg_iteration_handle_t handle,
                              cpg_iteration_description_t* description) {
  if (description == nullptr) return CS_ERR_INVALID_PARAM;
  return guarded([&] { return Registry::instance().advance_iteration(handle, *description); });
}

cs_error_t cpg_iteration_finalize(cpg_iteration_handle_t handle) {
  return guarded([&] { return Registry::instance().finalize_iteration(handle); });
}
