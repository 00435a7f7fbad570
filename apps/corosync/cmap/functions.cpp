// The thirty-nine functions of libcmap.so.4.

#include <cstring>

#include "apps/corosync/cmap/client.hpp"
#include "apps/corosync/common/handles.hpp"

namespace rondo::corosync {
namespace {

using engine::KeyType;
using CmapHandles = Handles<CmapClient>;

static_assert(static_cast<int>(KeyType::binary) == CMAP_VALUETYPE_BINARY);
static_assert(engine::key_name_max == CMAP_KEYNAME_MAXLEN);

// Runs `body` with a name that is neither null nor too long, unless one of `pointers` is null.
template <class Body, class... T>
cs_error_t with_key(cmap_handle_t handle, const char* name, const Body& body,
                    const T*... pointers) {
  const auto named = [&](CmapClient& client) {
    const std::string_view whole{name};
    return whole.size() > CMAP_KEYNAME_MAXLEN ? CS_ERR_NAME_TOO_LONG : body(client, whole);
  };
  return CmapHandles::with(handle, named, name, pointers...);
}

template <class... Arguments>
cs_error_t change_key(cmap_handle_t handle, Call what, const char* name,
                      const Arguments&... arguments) {
  return with_key(handle, name, [&](CmapClient& client, std::string_view key) {
    return client.call(what, key, arguments...).error;
  });
}

// Gives `take` the type and the bytes.
template <class Take>
cs_error_t read_key(cmap_handle_t handle, const char* name, const Take& take) {
  return with_key(handle, name, [&](CmapClient& client, std::string_view key) {
    const Reply reply = client.call(Call::get_key, key);
    FieldReader fields = reply.fields();
    const auto type = static_cast<cmap_value_types_t>(fields.get<KeyType>());
    return reply.ok() ? take(type, fields.text()) : reply.error;
  });
}

cs_error_t read_number(cmap_handle_t handle, const char* name, cmap_value_types_t wanted,
                       void* value, std::size_t size) {
  if (value == nullptr) return CS_ERR_INVALID_PARAM;
  return read_key(handle, name, [&](cmap_value_types_t type, const std::string& bytes) {
    if (type != wanted || bytes.size() != size) return CS_ERR_INVALID_PARAM;
    std::memcpy(value, bytes.data(), size);
    return CS_OK;
  });
}

const char* or_empty(const char* text) { return text != nullptr ? text : ""; }

}  // namespace
}  // namespace rondo::corosync

using namespace rondo::corosync;

cs_error_t cmap_initialize(cmap_handle_t* handle) {
  return cmap_initialize_map(handle, CMAP_MAP_ICMAP);
}

cs_error_t cmap_initialize_map(cmap_handle_t* handle, cmap_map_t map) {
  if (static_cast<unsigned>(map) > CMAP_MAP_STATS) return CS_ERR_NOT_EXIST;
  return CmapHandles::open(handle, [&](CmapClient& client) {
    return map == CMAP_MAP_STATS ? client.call(Call::use_statistics).error : CS_OK;
  });
}

cs_error_t cmap_finalize(cmap_handle_t handle) { return CmapHandles::finalize(handle); }

cs_error_t cmap_fd_get(cmap_handle_t handle, int* fd) {
  return CmapHandles::get_descriptor(handle, fd);
}

cs_error_t cmap_dispatch(cmap_handle_t handle, cs_dispatch_flags_t dispatch_types) {
  return CmapHandles::dispatch(handle, dispatch_types);
}

cs_error_t cmap_context_get(cmap_handle_t handle, const void** context) {
  return CmapHandles::get_context(handle, context);
}

cs_error_t cmap_context_set(cmap_handle_t handle, const void* context) {
  return CmapHandles::set_context(handle, context);
}

cs_error_t cmap_set(cmap_handle_t handle, const char* key_name, const void* value, size_t value_len,
                    cmap_value_types_t type) {
  if (value == nullptr) return CS_ERR_INVALID_PARAM;
  if (value_len > rondo::engine::service_packet_max) return CS_ERR_TOO_BIG;
  const std::string_view bytes{static_cast<const char*>(value), value_len};
  return change_key(handle, Call::set_key, key_name, static_cast<KeyType>(type), bytes);
}

cs_error_t cmap_get(cmap_handle_t handle, const char* key_name, void* value, size_t* value_len,
                    cmap_value_types_t* type) {
  if (value != nullptr && value_len == nullptr) return CS_ERR_INVALID_PARAM;
  return read_key(handle, key_name, [&](cmap_value_types_t found, const std::string& bytes) {
    // With no room at all, only the size is wanted.
    if (value != nullptr && *value_len != 0) {
      if (*value_len < bytes.size()) return CS_ERR_INVALID_PARAM;
      bytes.copy(static_cast<char*>(value), bytes.size());
    }
    if (value_len != nullptr) *value_len = bytes.size();
    if (type != nullptr) *type = found;
    return CS_OK;
  });
}

// NOLINTBEGIN(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name)
#define RONDO_NUMBER_CALLS(name, Number, type)                                            \
  cs_error_t cmap_set_##name(cmap_handle_t handle, const char* key_name, Number value) {  \
    return cmap_set(handle, key_name, &value, sizeof value, type);                        \
  }                                                                                       \
  cs_error_t cmap_get_##name(cmap_handle_t handle, const char* key_name, Number* value) { \
    return read_number(handle, key_name, type, value, sizeof *value);                     \
  }
RONDO_NUMBER_CALLS(int8, int8_t, CMAP_VALUETYPE_INT8)
RONDO_NUMBER_CALLS(uint8, uint8_t, CMAP_VALUETYPE_UINT8)
RONDO_NUMBER_CALLS(int16, int16_t, CMAP_VALUETYPE_INT16)
RONDO_NUMBER_CALLS(uint16, uint16_t, CMAP_VALUETYPE_UINT16)
RONDO_NUMBER_CALLS(int32, int32_t, CMAP_VALUETYPE_INT32)
RONDO_NUMBER_CALLS(uint32, uint32_t, CMAP_VALUETYPE_UINT32)
RONDO_NUMBER_CALLS(int64, int64_t, CMAP_VALUETYPE_INT64)
RONDO_NUMBER_CALLS(uint64, uint64_t, CMAP_VALUETYPE_UINT64)
RONDO_NUMBER_CALLS(float, float, CMAP_VALUETYPE_FLOAT)
RONDO_NUMBER_CALLS(double, double, CMAP_VALUETYPE_DOUBLE)
#undef RONDO_NUMBER_CALLS
// NOLINTEND(bugprone-macro-parentheses, readability-inconsistent-declaration-parameter-name)

cs_error_t cmap_set_string(cmap_handle_t handle, const char* key_name, const char* value) {
  return cmap_set(handle, key_name, value, std::strlen(or_empty(value)), CMAP_VALUETYPE_STRING);
}

cs_error_t cmap_get_string(cmap_handle_t handle, const char* key_name, char** str) {
  return read_key(handle, key_name, [&](cmap_value_types_t type, const std::string& bytes) {
    if (type != CMAP_VALUETYPE_STRING) return CS_ERR_INVALID_PARAM;
    if (str == nullptr) return CS_OK;
    *str = ::strdup(bytes.c_str());
    return *str != nullptr ? CS_OK : CS_ERR_NO_MEMORY;
  });
}

cs_error_t cmap_delete(cmap_handle_t handle, const char* key_name) {
  return change_key(handle, Call::delete_key, key_name);
}

cs_error_t cmap_inc(cmap_handle_t handle, const char* key_name) {
  return change_key(handle, Call::add_to_key, key_name, std::int64_t{1});
}

cs_error_t cmap_dec(cmap_handle_t handle, const char* key_name) {
  return change_key(handle, Call::add_to_key, key_name, std::int64_t{-1});
}

cs_error_t cmap_iter_init(cmap_handle_t handle, const char* prefix,
                          cmap_iter_handle_t* cmap_iter_handle) {
  const auto begin = [&](CmapClient& client, std::string_view start) {
    *cmap_iter_handle = client.iterations.add({std::string{start}});
    return CS_OK;
  };
  return with_key(handle, or_empty(prefix), begin, cmap_iter_handle);
}

cs_error_t cmap_iter_next(cmap_handle_t handle, cmap_iter_handle_t iter_handle, char* key_name,
                          size_t* value_len, cmap_value_types_t* type) {
  const auto advance = [&](CmapClient& client) {
    const auto iteration = client.iterations.find(iter_handle);
    if (!iteration) return CS_ERR_BAD_HANDLE;
    const Reply reply = client.call(Call::next_key, iteration->prefix, iteration->last);
    if (!reply.ok()) return reply.error;
    FieldReader fields = reply.fields();
    const std::string name = fields.text();
    const auto found = static_cast<cmap_value_types_t>(fields.get<KeyType>());
    client.iterations.update(iter_handle, {iteration->prefix, name});
    copy_text(name, {key_name, CMAP_KEYNAME_MAXLEN + 1});
    if (type != nullptr) *type = found;
    if (value_len != nullptr) *value_len = fields.get<std::uint32_t>();
    return CS_OK;
  };
  return CmapHandles::with(handle, advance, key_name);
}

cs_error_t cmap_iter_finalize(cmap_handle_t handle, cmap_iter_handle_t iter_handle) {
  return CmapHandles::with(handle, [&](CmapClient& client) {
    return client.iterations.remove(iter_handle) ? CS_OK : CS_ERR_BAD_HANDLE;
  });
}

cs_error_t cmap_track_add(cmap_handle_t handle, const char* key_name, int32_t track_type,
                          cmap_notify_fn_t notify_fn, void* user_data,
                          cmap_track_handle_t* cmap_track_handle) {
  if (notify_fn == nullptr) return CS_ERR_INVALID_PARAM;
  const auto add = [&](CmapClient& client, std::string_view key) {
    const std::uint64_t tracker = client.trackers.add({notify_fn, user_data});
    const cs_error_t error = client.call(Call::track_key, tracker, key, track_type).error;
    if (error == CS_OK) *cmap_track_handle = tracker;
    if (error != CS_OK) client.trackers.remove(tracker);
    return error;
  };
  return with_key(handle, or_empty(key_name), add, cmap_track_handle);
}

cs_error_t cmap_track_delete(cmap_handle_t handle, cmap_track_handle_t track_handle) {
  return CmapHandles::with(handle, [&](CmapClient& client) {
    if (!client.trackers.remove(track_handle)) return CS_ERR_BAD_HANDLE;
    return client.call(Call::untrack_key, track_handle).error;
  });
}
