-- STAR for Wireshark. The tables come from decoder.cpp; see tools/wireshark/capture.lua.
local wire, T, field = ...

field("length", "number", "Length")
field("reader", "number", "Reader's address")
field("word", "code", "Command word")
field("code", "code", "Command", T.commands)
field("reply", "bool", "From a reader")
field("error", "code", "Error", T.errors)
field("radio", "code", "Radio command", T.radio_commands)
field("channel", "number", "Channel")
field("packet", "number", "Packet")
field("packets", "number", "Packets")
field("seal", "string", "Seal")
field("tampered_seal", "string", "Tampered seal")
for _, name in ipairs(T.status_flags) do
    field("status." .. name, "bool", name)
end

local function is_sound(frame, is_reply)
    local stop = #frame - 3
    local with_address = frame:sub(2, stop)
    local without = frame:sub(2, T.head.reader.offset) .. frame:sub(T.head.word.offset + 1, stop)
    for _, crc in ipairs(T.crcs) do
        for _, sum in ipairs({wire.crc(crc, with_address), is_reply and wire.crc(crc, without)}) do
            if sum == wire.number(frame, stop, 2) or sum == wire.number(frame, stop, 2, true) then
                return true
            end
        end
    end
    return false
end

-- As printed on the seal: four letters of five bits each, and a serial number.
local function seal_name(record)
    local id = wire.at(record, T.record.id)
    local serial = id % 2 ^ T.serial_bits
    local name = ""
    for place = 3, 0, -1 do
        local letter = math.floor(id / 2 ^ (T.serial_bits + 5 * place)) % 32
        if letter < 1 or letter > 26 or serial > T.max_serial then
            return string.format("x%06X%06X", math.floor(id / 2 ^ 24), id % 2 ^ 24)
        end
        name = name .. string.char(64 + letter)
    end
    return string.format("%s%08d", name, serial)
end

-- Returns what is left of a record that goes on in the next packet.
local function add_seals(records, offset, size, finding)
    while #records > 0 do
        local length = records:byte(1)
        if length ~= 0 and (length < T.record_head_size or length > #records) then
            break
        elseif length ~= 0 then
            local name = finding:add("seal", offset, size, seal_name(records))
            if length > T.record_head_size and
                not wire.has(wire.at(records, T.record.type), T.seal_failed) and
                wire.has(records:byte(T.record_head_size + 1), T.seal_tampered) then
                name = finding:add("tampered_seal", offset, size, name) .. "(tampered)"
            end
            finding.summary = finding.summary .. " " .. name
        end
        records = records:sub(math.max(length, 1) + 1)
    end
    return records
end

local function read_packet(frame, at, stop, finding, side)
    local head = side.dialect:find(T.channel_last, 1, true) and T.packet_heads[2] or T.packet_heads[1]
    finding:add("channel", at + head.channel, 1, frame:byte(at + head.channel + 1))
    finding:add("packets", at + head.count, 1, frame:byte(at + head.count + 1))
    local number = finding:add("packet", at + head.number, 1, frame:byte(at + head.number + 1))
    at = at + T.packet_head_size
    -- A record may span packets, so only a transfer that is seen from its start can be read.
    if number == 1 or number == side.next_packet then
        local before = number == 1 and "" or side.unfinished
        side.unfinished = add_seals(before .. frame:sub(at + 1, stop), at, stop - at, finding)
        side.next_packet = number + 1
    end
end

local function read_reply(frame, word, finding, side)
    local at, stop, code = T.data_offset, #frame - 3, word % 256
    if not T.without_status[code] and stop >= at + 2 then
        for index, name in ipairs(T.status_flags) do
            finding:add("status." .. name, at, 2,
                        wire.has(wire.number(frame, at, 2), bit.rshift(0x10000, index)))
        end
        at = at + 2
    end
    if wire.has(word, T.is_error) and stop > at then
        finding.summary = string.format("%s error=%02Xh", finding.summary,
                                        finding:add("error", at, 1, frame:byte(at + 1)))
    elseif wire.has(word, T.in_packets) and stop >= at + T.packet_head_size then
        read_packet(frame, at, stop, finding, side)
    elseif code == T.unsync and stop > at then
        finding:add("channel", at, 1, frame:byte(at + 1))
        add_seals(frame:sub(at + 2, stop), at + 1, stop - at - 1, finding)
    end
end

local function read(frame, finding, side)
    finding:read(frame, T.head.length)
    local reader, word = finding:read(frame, T.head.reader), finding:read(frame, T.head.word)
    local code = finding:add("code", T.head.word.offset + 1, 1, word % 256)
    local is_reply = finding:add("reply", T.head.word.offset, 1, wire.has(word, T.from_reader))
    finding.summary = string.format("%s%s reader=%d", T.commands[code] or
        string.format("command %02Xh", code), is_reply and " reply" or "", reader)
    finding:add_data(frame, T.data_offset, #frame - 3)
    if is_reply then
        read_reply(frame, word, finding, side)
    elseif code == T.execute_rf and #frame - 3 > T.data_offset + T.radio.radio.offset then
        finding:read(frame, T.radio.channel, false, T.data_offset)
        local radio = finding:read(frame, T.radio.radio, false, T.data_offset)
        finding.summary = finding.summary .. " " .. (T.radio_commands[radio] or "")
    end
end

return "Hi-G-Tek STAR", function(held, finding, side)
    if held:byte(1) == T.wake_byte then
        finding.summary = "wake-up"
        return 1
    end
    local skipped = finding:skip_to(held, string.char(T.stx))
    if skipped or #held < T.head.reader.offset then
        return skipped or 0
    end
    local size = wire.at(held, T.head.length) + T.head.reader.offset + 1
    if size < T.min_size or size > T.max_size then
        return finding:refuse(1, "impossible length")
    elseif #held < size then
        return 0
    elseif held:byte(size) ~= T.etx then
        return finding:refuse(1, "no ETX where its length says")
    elseif not is_sound(held:sub(1, size), wire.has(wire.at(held, T.head.word), T.from_reader)) then
        return finding:refuse(size, "wrong CRC")
    end
    read(held:sub(1, size), finding, side)
    return size
end
