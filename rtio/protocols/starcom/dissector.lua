-- Starcom IP for Wireshark. The tables come from decoder.cpp; see tools/wireshark/capture.lua.
local wire, T, field = ...

field("length", "number", "Length")
field("code", "code", "Message", T.messages)
for _, name in pairs(T.messages) do
    field(name, "number", name)
end

return "Senstar Starcom IP", function(held, finding)
    local skipped = finding:skip_to(held, T.start)
    if skipped or #held < T.head_size then
        return skipped or 0
    end
    local size = T.head_size + finding:read(held, T.head.length, true)
    if size > T.max_size then
        return finding:refuse(#T.start, "impossible length")
    elseif #held < size then
        return 0
    end
    finding.summary = "messages"
    local at = T.head_size
    while at + 2 <= size and at + 2 + held:byte(at + 2) <= size do
        local name, length = T.messages[finding:add("code", at, 1, held:byte(at + 1))], held:byte(at + 2)
        if name and (length == 1 or length == 2) then
            local value = finding:add(name, at + 2, length, wire.number(held, at + 2, length, true))
            finding.summary = string.format("%s %s=%d", finding.summary, name, value)
        else
            finding:add_data(held, at + 2, at + 2 + length)
        end
        at = at + 2 + length
    end
    finding:add_data(held, at, size)
    return size
end
