// The fifteen functions of libcfg.so.7.

#include <cstdlib>
#include <cstring>

#include <arpa/inet.h>

#pragma GCC visibility push(default)
#include <corosync/cfg.h>
#pragma GCC visibility pop

#include "apps/corosync/common/handles.hpp"

namespace rondo::corosync {
namespace {

struct CfgClient : ServiceClient {
  void on_event(corosync_cfg_handle_t handle, ServiceEvent kind, FieldReader fields) const {
    if (kind != ServiceEvent::shutdown || on_shutdown == nullptr) return;
    on_shutdown(handle, static_cast<corosync_cfg_shutdown_flags_t>(fields.get<std::uint32_t>()));
  }

  corosync_cfg_shutdown_callback_t on_shutdown = nullptr;
};

using CfgHandles = Handles<CfgClient>;

std::vector<std::string> texts_in(const Reply& reply) {
  std::vector<std::string> texts;
  for (FieldReader fields = reply.fields(); !fields.rest().empty();) texts.push_back(fields.text());
  return texts;
}

corosync_cfg_node_address_t to_socket_address(const std::string& text) {
  corosync_cfg_node_address_t address{};
  const auto store = [&](const auto& socket_address) {
    address.address_length = sizeof socket_address;
    std::memcpy(address.address, &socket_address, sizeof socket_address);
  };
  sockaddr_in v4{.sin_family = AF_INET};
  sockaddr_in6 v6{.sin6_family = AF_INET6};
  if (::inet_pton(AF_INET, text.c_str(), &v4.sin_addr) == 1) store(v4);
  if (::inet_pton(AF_INET6, text.c_str(), &v6.sin6_addr) == 1) store(v6);
  return address;
}

// Texts for C, which frees each and then the array.
class TextArray {
 public:
  explicit TextArray(std::size_t room)
      : texts_(static_cast<char**>(std::calloc(room + 1, sizeof(char*)))) {
    if (texts_ == nullptr) throw std::bad_alloc();
  }
  TextArray(const TextArray&) = delete;
  TextArray& operator=(const TextArray&) = delete;
  ~TextArray() {
    while (texts_ != nullptr && count_ > 0) std::free(texts_[--count_]);
    std::free(static_cast<void*>(texts_));
  }

  void add(const std::string& text) {
    texts_[count_] = ::strdup(text.c_str());
    if (texts_[count_++] == nullptr) throw std::bad_alloc();
  }
  char** release() { return std::exchange(texts_, nullptr); }

 private:
  char** texts_;
  std::size_t count_ = 0;
};

}  // namespace
}  // namespace rondo::corosync

using namespace rondo::corosync;

cs_error_t corosync_cfg_initialize(corosync_cfg_handle_t* cfg_handle,
                                   const corosync_cfg_callbacks_t* cfg_callbacks) {
  return CfgHandles::open(cfg_handle, [&](CfgClient& client) {
    if (cfg_callbacks != nullptr)
      client.on_shutdown = cfg_callbacks->corosync_cfg_shutdown_callback;
    return CS_OK;
  });
}

cs_error_t corosync_cfg_finalize(corosync_cfg_handle_t cfg_handle) {
  return CfgHandles::finalize(cfg_handle);
}

cs_error_t corosync_cfg_fd_get(corosync_cfg_handle_t cfg_handle, int32_t* selection_fd) {
  return CfgHandles::get_descriptor(cfg_handle, selection_fd);
}

cs_error_t corosync_cfg_dispatch(corosync_cfg_handle_t cfg_handle,
                                 cs_dispatch_flags_t dispatch_flags) {
  return CfgHandles::dispatch(cfg_handle, dispatch_flags);
}

cs_error_t corosync_cfg_local_get(corosync_cfg_handle_t handle, unsigned int* local_nodeid) {
  return CfgHandles::fetch(handle, Call::local_node, local_nodeid);
}

cs_error_t corosync_cfg_ring_status_get(corosync_cfg_handle_t cfg_handle, char*** interface_names,
                                        char*** status, unsigned int* interface_count) {
  const auto fill = [&](CfgClient& client) {
    const Reply reply = client.call(Call::network_status);
    if (!reply.ok()) return reply.error;
    const std::vector<std::string> texts = texts_in(reply);
    TextArray names(texts.size());
    TextArray states(texts.size());
    for (std::size_t at = 0; at < texts.size(); ++at) (at % 2 == 0 ? names : states).add(texts[at]);
    *interface_names = names.release();
    *status = states.release();
    *interface_count = count_of(texts) / 2;
    return CS_OK;
  };
  return CfgHandles::with(cfg_handle, fill, interface_names, status, interface_count);
}

cs_error_t corosync_cfg_node_status_get(corosync_cfg_handle_t cfg_handle, unsigned int nodeid,
                                        corosync_cfg_node_status_version_t version,
                                        void* node_status) {
  if (version != CFG_NODE_STATUS_V1) return CS_ERR_INVALID_PARAM;
  const auto fill = [&](CfgClient& client) {
    const Reply reply = client.call(Call::node_status, nodeid);
    if (!reply.ok()) return reply.error;
    FieldReader fields = reply.fields();
    auto& status = *static_cast<corosync_cfg_node_status_v1*>(node_status);
    status = {.version = version, .nodeid = nodeid, .reachable = fields.get<std::uint32_t>() != 0};
    while (!fields.rest().empty()) {
      const auto link = fields.get<rondo::engine::LinkStatus>();
      if (link.network >= CFG_MAX_LINKS) return CS_ERR_LIBRARY;
      corosync_knet_link_status_v1& place = status.link_status[link.network];
      place = {.enabled = 1, .connected = link.connected != 0, .mtu = link.mtu};
      copy_text(fields.text(), place.src_ipaddr);
      copy_text(fields.text(), place.dst_ipaddr);
    }
    return CS_OK;
  };
  return CfgHandles::with(cfg_handle, fill, node_status);
}

cs_error_t corosync_cfg_get_node_addrs(corosync_cfg_handle_t cfg_handle, unsigned int nodeid,
                                       size_t max_addrs, int* num_addrs,
                                       corosync_cfg_node_address_t* addrs) {
  const auto fill = [&](CfgClient& client) {
    const Reply reply = client.call(Call::node_addresses, nodeid);
    if (!reply.ok()) return reply.error;
    std::vector<std::string> texts = texts_in(reply);
    texts.resize(std::min(texts.size(), max_addrs));
    std::ranges::transform(texts, addrs, to_socket_address);
    *num_addrs = static_cast<int>(texts.size());
    return CS_OK;
  };
  return CfgHandles::with(cfg_handle, fill, num_addrs, addrs);
}

cs_error_t corosync_cfg_kill_node(corosync_cfg_handle_t cfg_handle, unsigned int nodeid,
                                  const char* reason) {
  if (reason == nullptr) return CS_ERR_INVALID_PARAM;
  const std::string_view start{reason, ::strnlen(reason, CS_MAX_NAME_LENGTH)};
  return CfgHandles::call(cfg_handle, Call::kill_node, nodeid, start);
}

// As on corosync, the flags mean nothing.
cs_error_t corosync_cfg_trackstart(corosync_cfg_handle_t cfg_handle, uint8_t /*track_flags*/) {
  return CfgHandles::call(cfg_handle, Call::track_shutdown, std::uint32_t{1});
}

cs_error_t corosync_cfg_trackstop(corosync_cfg_handle_t cfg_handle) {
  return CfgHandles::call(cfg_handle, Call::track_shutdown, std::uint32_t{0});
}

cs_error_t corosync_cfg_try_shutdown(corosync_cfg_handle_t cfg_handle,
                                     corosync_cfg_shutdown_flags_t flags) {
  return CfgHandles::call(cfg_handle, Call::try_shutdown, static_cast<std::uint32_t>(flags));
}

cs_error_t corosync_cfg_replyto_shutdown(corosync_cfg_handle_t cfg_handle,
                                         corosync_cfg_shutdown_reply_flags_t flags) {
  return CfgHandles::call(cfg_handle, Call::answer_shutdown, static_cast<std::uint32_t>(flags));
}

cs_error_t corosync_cfg_reload_config(corosync_cfg_handle_t handle) {
  return CfgHandles::call(handle, Call::reload);
}

cs_error_t corosync_cfg_reopen_log_files(corosync_cfg_handle_t handle) {
  return CfgHandles::call(handle, Call::reopen_logs);
}
