-- IPP II for Wireshark. The tables come from decoder.cpp; see tools/wireshark/capture.lua.
local wire, T, field = ...

field("address", "number", "Slave's address")
field("destination", "number", "Destination")
field("source", "number", "Source")
field("length", "number", "Length")
field("function", "code", "Function", T.functions)
field("reply", "bool", "Reply")
field("tag", "string", "Tag")
for _, device in pairs(T.devices) do
    for _, point in ipairs(device.points) do
        -- A bit set's field is there once for each bit that is set.
        field(point.name, point.is_flag and "bool" or "number", point.name)
    end
end

local function is_sound(body, little)
    local sum = 0
    for i = 1, #body - 2 do
        sum = sum + body:byte(i)
    end
    for _, before in ipairs(T.checksum_starts) do
        if 0xFFFF - (sum + before) % 0x10000 == wire.number(body, #body - 2, 2, little) then
            return true
        end
    end
    return false
end

local function add_point(point, body, finding)
    local set = {}
    for number, place in ipairs(point.bits) do
        local offset = T.data_offset + place[1]
        local is_set = wire.has(body:byte(offset + 1), place[2])
        if is_set or point.is_flag then
            finding:add(point.name, offset, 1, point.is_flag and is_set or is_set and number)
        end
        set[#set + 1] = is_set and number or nil
    end
    if #set > 0 then
        finding.summary = finding.summary .. " " .. point.name ..
            (point.is_flag and "" or "=" .. table.concat(set, ","))
    end
end

local function read(body, little, finding)
    finding.bytes = body
    local destination = finding:read(body, T.head.destination)
    local source = finding:read(body, T.head.source)
    finding:read(body, T.head.length, little)
    local code = finding:read(body, T.head["function"], little)
    local reply = finding:add("reply", T.head.source.offset, 1, source ~= T.master)
    local address = finding:add("address", (reply and T.head.source or T.head.destination).offset,
                                1, reply and source or destination)
    finding.summary = string.format("%s%s address=%d", T.functions[code] or
        string.format("function %04Xh", code), reply and " reply" or "", address)
    finding:add_data(body, T.data_offset, #body - 2)

    local size, device = #body - T.empty_length, T.devices[code]
    local tag_at = code == T.set_tag and 0 or code == T.get_info and T.tag_in_info
    if device and reply and size == device.reply_size then
        for _, point in ipairs(device.points) do
            add_point(point, body, finding)
        end
    elseif device and not reply and size > 0 and size * 8 == device.relays then
        add_point(device.points[1], body, finding)
    elseif tag_at and size > tag_at then
        local tag = body:sub(T.data_offset + tag_at + 1, -3):match("^[\1-\255]*")
        finding:add("tag", T.data_offset + tag_at, size - tag_at, (tag:gsub("[^ -~]", "?")))
    end
end

return "INTREPID IPP II", function(held, finding)
    local skipped = finding:skip_to(held, T.start)
    if skipped or #held < #T.start + T.data_offset then
        return skipped or 0
    end
    local rest, problem, is_whole = held:sub(#T.start + 1), "impossible length", true
    for _, little in ipairs({false, true}) do
        local length = wire.at(rest, T.head.length, little)
        if length >= T.empty_length and length <= T.empty_length + T.max_data_size then
            if #rest >= length and is_sound(rest:sub(1, length), little) then
                read(rest:sub(1, length), little, finding)
                return #T.start + length
            end
            problem, is_whole = "wrong checksum", is_whole and #rest >= length
        end
    end
    -- Only the start is dropped: a frame that was cut short may have swallowed the next.
    return is_whole and finding:refuse(#T.start, problem) or 0
end
