-- Wireshark's dissector for Rondo. wire-format.md describes what it reads.
local rondo = Proto("rondo", "Rondo")

local kinds = {
  [1] = "Message", [2] = "Token", [3] = "Hold cancel", [4] = "Beacon", [5] = "Join",
  [6] = "Commit", [7] = "Piggyback", [8] = "Stable", [16] = "Probe",
}

local fields, sizes = {}, {}
local function declare(size, display, names)
  for name in names:gmatch("%S+") do
    local label = name:sub(1, 1):upper() .. name:sub(2):gsub("_", " ")
    fields[name] = ProtoField["uint" .. 8 * size]("rondo." .. name, label, display)
    sizes[name] = size
  end
end
declare(1, base.DEC, "version stuck skip links leader_links hop members page style rings reachable")
declare(1, base.DEC, "lacks_beacons roll_call_count")
declare(1, base.HEX, "rings_limited rings_behind rings_slow rings_lossy rings_stalled")
declare(2, base.DEC, "major minor patch reserved packet_max packet_size token_size")
declare(1, base.HEX, "key_hint flags rings_in_use rings_refused")
declare(4, base.DEC, [[node originator representative aru_id fcc backlog tokens_lost messages_lost
  leader member hears target quarantined proc_set fail_set sent]])
declare(4, base.HEX, "cluster salt checksum")
declare(8, base.DEC, [[counter ring_seq seq token_seq aru rtr token_timeout delivered round stamp
  order echo_stamp echo_held period roll_call_seq]])
declare(8, base.HEX, "incarnation obligations admitted applicant features")
fields.kind, sizes.kind = ProtoField.uint8("rondo.kind", "Kind", base.DEC, kinds), 1
fields.payload = ProtoField.bytes("rondo.payload", "Payload")
fields.sealed = ProtoField.bytes("rondo.sealed", "Sealed body and tag")
rondo.fields = fields

-- Walks a buffer, adding what it passes to a tree.
local function reader(buffer, tree)
  local self = { at = 0 }
  -- Returns the last of the named fields.
  function self.take(names)
    local range
    for name in names:gmatch("%S+") do
      range = buffer(self.at, sizes[name])
      tree:add_le(fields[name], range)
      self.at = self.at + range:len()
    end
    return range:le_uint64():tonumber()
  end
  function self.list(names)
    local count, values = buffer(self.at, 1):uint(), {}
    self.at = self.at + 1
    for i = 1, count do values[i] = string.format("%.0f", self.take(names)) end
    return values
  end
  -- A reader of the next `size` bytes, or of all that are left.
  function self.part(size)
    local range = size and buffer(self.at, size) or buffer(self.at)
    self.at = self.at + range:len()
    return reader(range:tvb(), tree)
  end
  function self.more() return self.at < buffer:len() end
  function self.rest(field) tree:add(field, buffer(self.at)) end
  return self
end

local ring = " ring_seq representative salt "
local function set(values) return "{" .. table.concat(values, " ") .. "}" end

-- Each reads a body and returns its summary.
local bodies
bodies = {
  [1] = function(r)
    local flags = r.take("flags")
    local text = string.format("seq=%.0f", r.take("originator" .. ring .. "seq"))
    for place, word in ipairs({ " safe", " wrapper", " resent", " relay" }) do
      if math.floor(flags / 2 ^ (place - 1)) % 2 == 1 then text = text .. word end
    end
    r.rest(fields.payload)
    return text
  end,
  [2] = function(r)
    local seq, aru = r.take("flags" .. ring .. "token_seq seq"), r.take("aru")
    r.take("aru_id fcc backlog tokens_lost messages_lost stuck")
    local requests = r.list("rtr skip")
    if r.more() then r.take("roll_call_seq roll_call_count") end
    return string.format("seq=%.0f aru=%.0f requests=%d", seq, aru, #requests)
  end,
  [3] = function(r)
    r.take(ring)
    return ""
  end,
  [4] = function(r)
    r.take("flags incarnation counter ring_seq token_timeout leader links leader_links")
    local hears, target = r.list("hears"), r.list("target")
    r.list("quarantined")
    return "hears=" .. set(hears) .. " target=" .. set(target)
  end,
  [5] = function(r)
    r.take("ring_seq")
    local proc_set = r.list("proc_set")
    return "proc_set=" .. set(proc_set) .. " fail_set=" .. set(r.list("fail_set"))
  end,
  [6] = function(r)
    local hop, members, page = r.take("hop"), r.take("members"), r.take("page")
    r.take(ring)
    for _ = 1, math.min(16, members - 16 * page) do
      r.take("member" .. ring .. "aru delivered obligations")
    end
    if r.more() then r.take("features") end
    return string.format("hop %d of %d", hop, 2 * members)
  end,
  [7] = function(r)
    local token, message = r.part(r.take("token_size")), r.part()
    assert(token.take("kind") == 2 and message.take("kind") == 1)
    local summary = bodies[2](token)
    return "Message " .. bodies[1](message) .. ", Token " .. summary
  end,
  [8] = function(r) return string.format("seq=%.0f", r.take(ring .. "seq")) end,
  [16] = function(r)
    r.take("style rings rings_in_use rings_refused reachable round stamp token_timeout")
    r.take(("order "):rep(4) .. "admitted " .. ("echo_stamp echo_held "):rep(4) .. "applicant stamp")
    r.take("major minor patch reserved features period")
    r.take("rings_limited rings_behind rings_slow rings_lossy rings_stalled lacks_beacons")
    r.take(("sent "):rep(4) .. "packet_max packet_size")
    return ""
  end,
}

local extension_header = "\1" .. ("\0"):rep(21) .. "\1" .. ("\0"):rep(7)

local function dissect(buffer, info, root)
  if buffer:len() < 25 or buffer(0, 3):raw() ~= "Ro\1" then return false end
  info.cols.protocol = "Rondo"
  local tree = root:add(rondo, buffer())
  local envelope = reader(buffer(2):tvb(), tree)
  local hint, node = envelope.take("version key_hint"), envelope.take("cluster node")
  envelope.take("incarnation")
  if hint ~= 0 then
    info.cols.info = string.format("Node %d: Sealed counter=%.0f", node, envelope.take("salt counter"))
    envelope.rest(fields.sealed)
    return true
  end

  local bytes = buffer(20, buffer:len() - 24)
  local size = #extension_header
  local extended = bytes:len() > size and bytes(0, size):raw() == extension_header
  -- A kind that is unknown here shows as the message that nodes take it for.
  if extended and kinds[bytes(size, 1):uint()] then bytes = bytes(size) end
  local body = reader(bytes:tvb(), tree)
  local kind = body.take("kind")
  local whole, summary = pcall(bodies[kind] or error, body)
  if not whole then tree:add_expert_info(PI_MALFORMED, PI_ERROR, "Not a whole Rondo packet") end
  info.cols.info = string.format("Node %d: %s %s", node, kinds[kind] or "Unknown",
                                 whole and summary or "[malformed]")
  tree:add_le(fields.checksum, buffer(buffer:len() - 4))
  return true
end

rondo:register_heuristic("udp", dissect)

-- Wireshark gives the default port to corosync before it tries heuristics. Share it.
local ports = DissectorTable.get("udp.port")
local corosync = ports:get_dissector(5405)
function rondo.dissector(buffer, info, root)
  if dissect(buffer, info, root) then return buffer:len() end
  return corosync and corosync:call(buffer, info, root) or 0
end
ports:add(5405, rondo)
