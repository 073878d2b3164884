-- The fire panel's frames for Wireshark, without their escapes. The tables come from decoder.cpp;
-- see tools/wireshark/capture.lua.
local wire, T, field = ...

field("to_panel", "bool", "To the panel")
field("control", "code", "Control")
field("type", "string", "Type")
field("equipment", "number", "Equipment", T.equipment_names)
field("serial", "number", "Serial number")
field("subtype", "number", "Subtype", T.subtypes)
field("kind", "number", "Kind of line", T.line_kinds)
field("station", "number", "Station")
field("line", "number", "Line")
field("device", "number", "Device")
field("channel", "number", "Channel")
field("path", "string", "Path")
field("code", "code", "Code")
field("meaning", "string", "Meaning")
for name in pairs(T.status_flags) do
    field(name, "bool", name)
end

local delimiter, escape = string.char(T.delimiter), string.char(T.escape)
local escaped = {[escape] = delimiter, [string.char(T.escaped_escape)] = escape}

local function is_sound(plain)
    for _, crc in ipairs(T.crcs) do
        for _, before in ipairs({"", delimiter}) do
            if wire.crc(crc, before .. plain:sub(1, -3)) == wire.number(plain, #plain - 2, 2, true) then
                return true
            end
        end
    end
    return false
end

local function read_unit(plain, at, stop, finding)
    local subtype = finding:add("subtype", at, 1, plain:byte(at + 1) % 16)
    finding.summary = finding.summary .. " " .. (T.subtypes[subtype] or "unknown")
    if stop - at < T.full_unit_size - T.head.serial.size or not T.meanings[subtype] then
        finding:add_data(plain, at, stop)
        return
    end
    local kind = finding:add("kind", at, 1, bit.rshift(plain:byte(at + 1), 4))
    local function read(name)
        return finding:read(plain, T.notice[name], false, at)
    end
    local path = string.format("%d/%s/%d/%d/%.0f", read("station"), T.line_kinds[kind] or kind,
                               read("line"), read("device"), read("channel"))
    finding:add("path", at, T.notice.code.offset, path)
    local code, code_at = read("code"), at + T.notice.code.offset
    local meaning = finding:add("meaning", code_at, 2,
                                T.meanings[subtype][code] or string.format("%04Xh", code))
    for name, mask in pairs(subtype == T.device_status and T.status_flags or {}) do
        finding:add(name, code_at, 2, wire.has(code, mask))
    end
    finding.summary = string.format("%s %s %s", finding.summary, path, meaning)
end

local function read(plain, finding, side)
    finding.bytes = plain
    finding:add("to_panel", T.head.direction.offset, 1,
                wire.has(wire.at(plain, T.head.direction), T.towards_panel))
    local control = finding:read(plain, T.head.control)
    finding:add("equipment", T.head.equipment.offset, 1, wire.at(plain, T.head.equipment) % 4)
    local serial = finding:read(plain, T.head.serial)
    local body, stop = T.head.serial.offset + T.head.serial.size, #plain - 2
    local s_frame_bit = tonumber(side.dialect:match("s_frame_bit = (%d)")) or T.s_frame_bit
    local is_supervisory = body == stop or control % 2 == s_frame_bit
    local what = not is_supervisory and "information" or
        wire.has(control, T.control_ack) and "ack" or "poll"
    finding.summary = finding:add("type", T.head.control.offset, 1, what) .. " serial=" .. serial
    for at = body, is_supervisory and 0 or stop - 1, T.full_unit_size do
        read_unit(plain, at, stop, finding)
    end
end

return "Siemens Cerberus panel interface", function(held, finding, side)
    local skipped = finding:skip_to(held, delimiter)
    -- The closing delimiter stays held, since it may be the next frame's opening one as well.
    local size = (held:find(delimiter, 2, true) or 1) - 1
    if skipped or size == 0 then
        return skipped or #held > T.max_size and finding:refuse(#held, "impossible length") or 0
    end
    local inside = held:sub(2, size)
    local plain = inside:gsub(escape .. "(.)", escaped)
    if not inside:find("[\1-\254]") then
        return size
    elseif #plain < T.head.serial.offset + T.head.serial.size + 2 then
        return finding:refuse(size, "impossible length")
    elseif not is_sound(plain) then
        return finding:refuse(size, "wrong CRC")
    end
    read(plain, finding, side)
    return size
end
