#pragma once

// The handles of one library in this process, and the calls that all four libraries have. No handle
// is ever used twice.

#include <map>
#include <memory>

#include "apps/corosync/common/guarded.hpp"
#include "apps/corosync/common/service_client.hpp"

namespace rondo::corosync {

// `Client` is a ServiceClient with an on_event(handle, kind, fields).
template <class Client>
class Handles {
 public:
  // Connects, and keeps the connection if `set_up` gives CS_OK for it.
  template <class SetUp>
  static cs_error_t open(std::uint64_t* handle, const SetUp& set_up) {
    if (handle == nullptr) return CS_ERR_INVALID_PARAM;
    return guarded([&] {
      auto client = std::make_shared<Client>();
      if (const cs_error_t error = set_up(*client); error != CS_OK) return error;
      Table& all = table();
      const std::scoped_lock lock(all.mutex);
      all.open.emplace(*handle = ++all.last, std::move(client));
      return CS_OK;
    });
  }

  // Runs `body` on a handle's client, unless one of `pointers` is null.
  template <class Body, class... T>
  static cs_error_t with(std::uint64_t handle, const Body& body, const T*... pointers) {
    if ((!pointers || ...)) return CS_ERR_INVALID_PARAM;
    return guarded([&] {
      const std::shared_ptr<Client> client = find(handle, false);
      return client ? body(*client) : CS_ERR_BAD_HANDLE;
    });
  }

  // For a call that has no results.
  template <class... Arguments>
  static cs_error_t call(std::uint64_t handle, Call what, const Arguments&... arguments) {
    return with(handle, [&](Client& client) { return client.call(what, arguments...).error; });
  }

  // For one that has a single number.
  template <class T>
  static cs_error_t fetch(std::uint64_t handle, Call what, T* result) {
    const auto store = [&](Client& client) {
      const Reply reply = client.call(what);
      if (reply.ok()) *result = reply.fields().get<T>();
      return reply.error;
    };
    return with(handle, store, result);
  }

  static cs_error_t finalize(std::uint64_t handle) {
    const std::shared_ptr<Client> client = find(handle, true);
    if (client) client->finalize();
    return client ? CS_OK : CS_ERR_BAD_HANDLE;
  }

  static cs_error_t dispatch(std::uint64_t handle, cs_dispatch_flags_t mode) {
    return with(handle, [&](Client& client) {
      return client.dispatch(mode, [&](ServiceEvent kind, FieldReader fields) {
        client.on_event(handle, kind, fields);
      });
    });
  }

  static cs_error_t get_descriptor(std::uint64_t handle, int* descriptor) {
    const auto store = [&](Client& client) {
      *descriptor = client.descriptor();
      return CS_OK;
    };
    return with(handle, store, descriptor);
  }

  template <class Pointer>
  static cs_error_t get_context(std::uint64_t handle, Pointer* context) {
    const auto store = [&](Client& client) {
      *context = client.context;
      return CS_OK;
    };
    return with(handle, store, context);
  }

  static cs_error_t set_context(std::uint64_t handle, const void* context) {
    return with(handle, [&](Client& client) {
      client.context = const_cast<void*>(context);
      return CS_OK;
    });
  }

 private:
  struct Table {
    std::mutex mutex;
    std::uint64_t last = 0;
    std::map<std::uint64_t, std::shared_ptr<Client>> open;
  };

  // Never destroyed: threads and exit handlers may use their handles to the very end.
  static Table& table() {
    static auto* const all = new Table;
    return *all;
  }

  static std::shared_ptr<Client> find(std::uint64_t handle, bool remove) {
    Table& all = table();
    const std::scoped_lock lock(all.mutex);
    const auto found = all.open.find(handle);
    if (found == all.open.end()) return nullptr;
    std::shared_ptr<Client> client = found->second;
    if (remove) all.open.erase(found);
    return client;
  }
};

template <class T>
std::uint32_t count_of(const std::vector<T>& list) {
  return static_cast<std::uint32_t>(list.size());
}

// With a closing zero, and cut if it must be.
inline void copy_text(std::string_view text, std::span<char> place) {
  place[text.copy(place.data(), place.size() - 1)] = '\0';
}

}  // namespace rondo::corosync
