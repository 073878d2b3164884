-- Dissects the files of `rtioctl capture`. A packet is one read or write, so a frame is shown in
-- the packet that completes it. Each protocol is added below with define().
-- The build puts the table `capture` before this.

local rtio = Proto("rtio", "rtio capture")
local common = {
    kind = ProtoField.uint8("rtio.kind", "Kind", base.DEC, capture.kinds),
    baud = ProtoField.uint32("rtio.baud", "Rate"),
    link = ProtoField.string("rtio.link", "Link"),
    text = ProtoField.string("rtio.text", "Text"),
    bytes = ProtoField.bytes("rtio.bytes", "Bytes"),
    damage = ProtoField.string("rtio.damage", "Damage"),
}
rtio.fields = common
local damaged = ProtoExpert.new("rtio.damaged", "Damaged frame", expert.group.MALFORMED,
                                expert.severity.WARN)
rtio.experts = {damaged}

-- What a protocol's dissector works with. Bytes are Lua strings, and offsets count from 0.
local wire = {}

function wire.number(bytes, offset, size, little)
    local number = 0
    for i = 1, size do
        number = number * 256 + bytes:byte(offset + (little and size + 1 - i or i))
    end
    return number
end

function wire.at(bytes, place, little, shift)
    return wire.number(bytes, place.offset + (shift or 0), place.size, little)
end

function wire.has(number, mask)
    return bit.band(number, mask) ~= 0
end

local function reflect(number, bits)
    local mirrored = 0
    for i = 0, bits - 1 do
        mirrored = mirrored * 2 + bit.band(bit.rshift(number, i), 1)
    end
    return mirrored
end

function wire.crc(crc, bytes)
    local sum = crc.initial
    for i = 1, #bytes do
        sum = bit.bxor(sum, 256 * (crc.reflected and reflect(bytes:byte(i), 8) or bytes:byte(i)))
        for _ = 1, 8 do
            sum = bit.band(bit.bxor(sum * 2, sum >= 0x8000 and crc.polynomial or 0), 0xFFFF)
        end
    end
    return bit.bxor(crc.reflected and reflect(sum, 16) or sum, crc.final_xor)
end

-- What was found at the front of the bytes: a frame with a `summary`, a `problem`, or neither.
local Finding = {}
Finding.__index = Finding

function Finding:add(name, offset, size, value)
    self[#self + 1] = {name, offset, size, value}
    return value
end

function Finding:read(bytes, place, little, shift)
    return self:add(place.name, place.offset + (shift or 0), place.size,
                    wire.at(bytes, place, little, shift))
end

function Finding:add_data(bytes, offset, stop)
    if stop > offset then
        self:add("data", offset, stop - offset, bytes:sub(offset + 1, stop))
    end
end

function Finding:refuse(size, problem)
    self.problem = problem
    return size
end

-- Passes over what comes before `mark`. Returns nil if the bytes begin with it.
function Finding:skip_to(bytes, mark)
    local start = bytes:find(mark, 1, true)
    for kept = math.min(#mark - 1, #bytes), 1, -1 do
        start = start or (bytes:sub(-kept) == mark:sub(1, kept) and #bytes - kept + 1)
    end
    local size = (start or #bytes + 1) - 1
    if bytes:sub(1, size):find("[\1-\254]") then
        self.problem = "bytes outside any frame"
    end
    return (size > 0 or #bytes < #mark) and size or nil
end

local protocols = {}

-- `make(wire, tables, field)` declares its fields with field(name, type, title, names), and returns
-- its title and a function examine(held, finding, side). That returns how many bytes it has used,
-- or 0 to wait for more. `side` lasts from frame to frame in one direction, and has the `dialect`.
local function define(kind, tables, make)
    local fields = {}
    local function field(name, form, title, names)
        local path = "rtio." .. kind .. "." .. name
        if form == "number" or form == "code" then
            fields[name] = fields[name] or
                ProtoField.uint32(path, title, form == "code" and base.HEX or base.DEC, names)
        else
            fields[name] = fields[name] or ProtoField[form](path, title)
        end
    end
    field("data", "bytes", "Data")
    local title, examine = make(wire, tables, field)
    local proto = Proto("rtio." .. kind, title)
    proto.fields = fields
    protocols[kind] = {proto = proto, fields = fields, examine = examine}
end

-- Frames can only be found in order, so the first pass keeps what each packet holds.
local link, sides, packets

function rtio.init()
    link, sides, packets = {}, {}, {}
end

-- A frame that was cut short must not hold up those that come after such a pause.
local longest_pause_s = 1

local function find_frames(protocol, kind, bytes, time)
    local side = sides[kind] or {held = ""}
    local findings = {}
    if #side.held > 3 and time - side.time > longest_pause_s then
        findings[1] = {bytes = side.held, problem = "the frame stops short"}
        side.held = ""
    end
    sides[kind] = side
    side.held, side.time, side.dialect = side.held .. bytes, time, link.dialect or ""
    while #side.held > 0 do
        local finding = setmetatable({}, Finding)
        local size = protocol.examine(side.held, finding, side)
        if size == 0 then
            break
        end
        finding.bytes = finding.bytes or side.held:sub(1, size)
        findings[#findings + 1] = (finding.summary or finding.problem) and finding or nil
        side.held = side.held:sub(size + 1)
    end
    return findings
end

local function take_in(kind, bytes, time)
    if kind == "description" then
        link = {}
        for key, value in bytes:gmatch("([%w_]+)=([^\n]*)") do
            link[key] = value
        end
    elseif kind ~= "sent" and kind ~= "received" then
        sides = {}
    elseif protocols[link.protocol] then
        return {link = link, findings = find_frames(protocols[link.protocol], kind, bytes, time)}
    end
    return {link = link, findings = {}}
end

local function show(finding, protocol, tree)
    local frame = ByteArray.new(finding.bytes, true):tvb(finding.problem and "Damage" or "Frame")
    if finding.problem then
        tree:add(common.damage, frame(), finding.problem):add_proto_expert_info(damaged)
        return "damaged: " .. finding.problem
    end
    local branch = tree:add(protocol.proto, frame()):append_text(": " .. finding.summary)
    for _, entry in ipairs(finding) do
        local field, range, value = protocol.fields[entry[1]], frame(entry[2], entry[3]), entry[4]
        if entry[1] == "data" then
            branch:add(field, range)
        else
            branch:add(field, range, value)
        end
    end
    return finding.summary
end

function rtio.dissector(packet, info, tree)
    -- Other programs use this link type too.
    local head = packet:len() >= capture.head_size and packet:raw(0, capture.head_size)
    local kind = head and wire.at(head, capture.head.version) == capture.version and
        capture.kinds[wire.at(head, capture.head.kind)]
    local bytes = kind and packet:raw():sub(capture.head_size + 1)
    if not kind or not (link.protocol or kind == "description") then
        return Dissector.get("data"):call(packet, info, tree)
    end
    packets[info.number] = packets[info.number] or take_in(kind, bytes, info.abs_ts)
    local its = packets[info.number]
    local branch = tree:add(rtio, packet())
    branch:add(common.kind, packet(capture.head.kind.offset, capture.head.kind.size))
    branch:add_le(common.baud, packet(capture.head.baud.offset, capture.head.baud.size))
    branch:add(common.link, its.link.link or ""):set_generated()
    if #bytes > 0 then
        branch:add((kind == "sent" or kind == "received") and common.bytes or common.text,
                   packet(capture.head_size))
    end
    local summaries = {}
    for _, finding in ipairs(its.findings) do
        summaries[#summaries + 1] = show(finding, protocols[its.link.protocol], tree)
    end
    local there = its.link.link or "link"
    info.cols.src = kind == "received" and there or "rtiod"
    info.cols.dst = kind == "received" and "rtiod" or there
    info.cols.protocol = (its.link.protocol or "rtio"):upper()
    info.cols.info = #summaries > 0 and table.concat(summaries, "; ") or
        (kind == "sent" or kind == "received") and #bytes .. " bytes" or kind
    return packet:len()
end

DissectorTable.get("wtap_encap"):add(wtap.USER0, rtio)
