// Calls libcmap as its input says. See probe.hpp.

#include <cstring>
#include <type_traits>

#include <corosync/cmap.h>

#include "probe.hpp"

namespace {

using namespace probe;

// Commands name iterators and trackers by their places here.
std::array<cmap_iter_handle_t, 8> iterators;
std::array<cmap_track_handle_t, 8> trackers;

template <class Number>
std::string number_text(const void* data) {
  Number value{};
  std::memcpy(&value, data, sizeof value);
  return std::to_string(value);
}

std::string bytes_text(const void* data, std::size_t size) {
  if (size > 64) return "...";
  std::string text(static_cast<const char*>(data), size);
  for (char& each : text) each = each == '\0' ? '$' : each;
  return text;
}

std::string type_text(cmap_value_types_t type, std::size_t size) {
  constexpr std::array names{"none", "i8",  "u8",  "i16", "u16", "i32", "u32",
                             "i64",  "u64", "flt", "dbl", "str", "bin"};
  return names.at(type) + ("/" + std::to_string(size));
}

// As in "u32/4:17" and "str/3:ab$", where the dollar is a zero byte.
std::string value_text(const cmap_notify_value& value) {
  constexpr std::array numbers{number_text<std::int8_t>,  number_text<std::uint8_t>,
                               number_text<std::int16_t>, number_text<std::uint16_t>,
                               number_text<std::int32_t>, number_text<std::uint32_t>,
                               number_text<std::int64_t>, number_text<std::uint64_t>,
                               number_text<float>,        number_text<double>};
  const std::string type = type_text(value.type, value.len);
  if (value.len == 0) return type + ":";
  if (value.type >= CMAP_VALUETYPE_STRING) return type + ":" + bytes_text(value.data, value.len);
  return type + ":" + numbers.at(value.type - 1)(value.data);
}

void on_change(cmap_handle_t given, cmap_track_handle_t tracker, std::int32_t event,
               const char* key, cmap_notify_value now, cmap_notify_value before, void* user_data) {
  constexpr std::array events{"0", "delete", "modify", "3", "add"};
  const auto place = reinterpret_cast<std::uintptr_t>(user_data);
  report_callback(given, std::to_string(place) + " " + events.at(static_cast<std::size_t>(event)) +
                             " " + key + " " + value_text(before) + " to " + value_text(now) +
                             (tracker == trackers.at(place) ? "" : " from another tracker"));
}

cs_error_t initialize_map(Words& words) {
  return cmap_initialize_map(&handle, words.number<cmap_map_t>());
}

template <class Number, cs_error_t (*Set)(cmap_handle_t, const char*, Number)>
cs_error_t set_number(Words& words) {
  const char* key = words.text();
  if constexpr (std::is_floating_point_v<Number>) {
    const char* word = words.text();
    return Set(handle, key, static_cast<Number>(word != nullptr ? std::strtod(word, nullptr) : 0));
  } else {
    return Set(handle, key, words.number<Number>());
  }
}

template <class Number, cs_error_t (*Get)(cmap_handle_t, const char*, Number*)>
cs_error_t get_number(Words& words) {
  Number value{};
  const cs_error_t error = Get(handle, words.text(), &value);
  result(std::to_string(value));
  return error;
}

cs_error_t set_string(Words& words) {
  const char* key = words.text();
  return cmap_set_string(handle, key, words.text());
}

cs_error_t get_string(Words& words) {
  char* text = nullptr;
  const cs_error_t error = cmap_get_string(handle, words.text(), &text);
  if (error != CS_OK) return error;
  result(text);
  std::free(text);
  return CS_OK;
}

// KEY TYPE SIZE TEXT. Zero bytes fill the text up to the size.
cs_error_t set(Words& words) {
  const char* key = words.text();
  const auto type = words.number<cmap_value_types_t>();
  const std::size_t size = words.number();
  const char* text = words.text();
  std::string value = text != nullptr ? text : "";
  value.resize(size);
  return cmap_set(handle, key, text != nullptr ? value.data() : nullptr, size, type);
}

// KEY ROOM, and then whether the value, its size and its type are wanted.
cs_error_t get(Words& words) {
  const char* key = words.text();
  std::size_t size = words.number();
  std::string room(size, '?');
  cmap_value_types_t type{};
  char* value = words.unless_null(room.data());
  std::size_t* size_wanted = words.unless_null(&size);
  const cs_error_t error = cmap_get(handle, key, value, size_wanted, words.unless_null(&type));
  if (error != CS_OK) return error;
  const bool filled = value != nullptr && type != 0 && size <= room.size();
  result(filled ? value_text({type, size, value}) : type_text(type, size));
  return CS_OK;
}

// PLACE PREFIX
cs_error_t iter_init(Words& words) {
  cmap_iter_handle_t& iterator = iterators.at(words.number());
  const char* prefix = words.text();
  return cmap_iter_init(handle, prefix, words.unless_null(&iterator));
}

// PLACE, and then whether the key, its value's size and its type are wanted.
cs_error_t iter_next(Words& words) {
  const cmap_iter_handle_t iterator = iterators.at(words.number());
  std::array<char, CMAP_KEYNAME_MAXLEN + 1> key{};
  std::size_t size = 0;
  cmap_value_types_t type{};
  char* key_wanted = words.unless_null(key.data());
  std::size_t* size_wanted = words.unless_null(&size);
  const cs_error_t error =
      cmap_iter_next(handle, iterator, key_wanted, size_wanted, words.unless_null(&type));
  result(key.data());
  result(type_text(type, size));
  return error;
}

cs_error_t iter_finalize(Words& words) {
  return cmap_iter_finalize(handle, iterators.at(words.number()));
}

// PLACE KEY EVENTS, and then whether there is a callback and whether the handle is wanted.
cs_error_t track_add(Words& words) {
  const unsigned place = words.number();
  const char* key = words.text();
  const auto events = words.number<std::int32_t>();
  const cmap_notify_fn_t callback = words.unless_null(on_change);
  return cmap_track_add(handle, key, events, callback, to_context(place),
                        words.unless_null(&trackers.at(place)));
}

cs_error_t track_delete(Words& words) {
  return cmap_track_delete(handle, trackers.at(words.number()));
}

}  // namespace

int main() {
  iterators.fill(bad_handle);
  trackers.fill(bad_handle);
  interpret({cmap_finalize, cmap_fd_get, cmap_dispatch},
            {
                {"initialize", [](Words&) { return cmap_initialize(&handle); }},
                {"initialize_map", initialize_map},
                {"context_set", context_set<cmap_context_set>},
                {"context_get", context_get<cmap_context_get, const void*>},
                {"set", set},
                {"set_int8", set_number<std::int8_t, cmap_set_int8>},
                {"set_uint8", set_number<std::uint8_t, cmap_set_uint8>},
                {"set_int16", set_number<std::int16_t, cmap_set_int16>},
                {"set_uint16", set_number<std::uint16_t, cmap_set_uint16>},
                {"set_int32", set_number<std::int32_t, cmap_set_int32>},
                {"set_uint32", set_number<std::uint32_t, cmap_set_uint32>},
                {"set_int64", set_number<std::int64_t, cmap_set_int64>},
                {"set_uint64", set_number<std::uint64_t, cmap_set_uint64>},
                {"set_float", set_number<float, cmap_set_float>},
                {"set_double", set_number<double, cmap_set_double>},
                {"set_string", set_string},
                {"get", get},
                {"get_int8", get_number<std::int8_t, cmap_get_int8>},
                {"get_uint8", get_number<std::uint8_t, cmap_get_uint8>},
                {"get_int16", get_number<std::int16_t, cmap_get_int16>},
                {"get_uint16", get_number<std::uint16_t, cmap_get_uint16>},
                {"get_int32", get_number<std::int32_t, cmap_get_int32>},
                {"get_uint32", get_number<std::uint32_t, cmap_get_uint32>},
                {"get_int64", get_number<std::int64_t, cmap_get_int64>},
                {"get_uint64", get_number<std::uint64_t, cmap_get_uint64>},
                {"get_float", get_number<float, cmap_get_float>},
                {"get_double", get_number<double, cmap_get_double>},
                {"get_string", get_string},
                {"inc", [](Words& words) { return cmap_inc(handle, words.text()); }},
                {"dec", [](Words& words) { return cmap_dec(handle, words.text()); }},
                {"delete", [](Words& words) { return cmap_delete(handle, words.text()); }},
                {"iter_init", iter_init},
                {"iter_next", iter_next},
                {"iter_finalize", iter_finalize},
                {"track_add", track_add},
                {"track_delete", track_delete},
            });
}
