-- What Wireshark gives a plugin, and the table that the build puts before the dissector.
read_globals = {
    "base", "bit", "ByteArray", "capture", "Dissector", "DissectorTable", "expert", "Proto",
    "ProtoExpert", "ProtoField", "wtap",
}
max_line_length = 110
-- The build puts its callers behind it.
files["tools/wireshark/capture.lua"] = {ignore = {"211/define"}}
