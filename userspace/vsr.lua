-- SPDX-License-Identifier: GPL-2.0
--
-- Wireshark dissector for the VSR option of TCP. Copy it to
-- ~/.local/lib/wireshark/plugins, or run: tshark -X lua_script:vsr.lua -Y vsr

local EOL, NOP, KIND, EXID = 0, 1, 253, 0x5653
local HEAD_LEN = 4

local vsr = Proto("vsr", "Verifiable Segment Receipt")

local version = ProtoField.uint8("vsr.version", "Version", base.DEC, nil, 0x7f)
local tag = ProtoField.bytes("vsr.tag", "Tag")
local x = ProtoField.bytes("vsr.x", "Sum of hashes (x)")
local y = ProtoField.bytes("vsr.y", "Sum of tags (y)")

-- By the option's length: the form's name, then each field and its size.
local forms = {
	[5] = { "hello", { version, 1 } },
	[14] = { "tag", { tag, 10 } },
	[20] = { "short proof", { x, 10 }, { y, 6 } },
	[24] = { "proof", { x, 10 }, { y, 10 } },
	[30] = { "tag and short proof", { tag, 10 }, { x, 10 }, { y, 6 } },
	[34] = { "tag and proof", { tag, 10 }, { x, 10 }, { y, 10 } },
}

local names = {}
for length, form in pairs(forms) do
	names[length] = form[1]
end
local form_field = ProtoField.uint8("vsr.form", "Form", base.DEC, names)
vsr.fields = { form_field, version, tag, x, y }

local bad_length = ProtoExpert.new("vsr.bad_length", "No form has this length: counts as no option",
	expert.group.PROTOCOL, expert.severity.WARN)
local doubled = ProtoExpert.new("vsr.doubled", "Second VSR option: the segment is invalid",
	expert.group.PROTOCOL, expert.severity.WARN)
vsr.experts = { bad_length, doubled }

local function dissect_option(option, pinfo, tree)
	local item = tree:add(vsr, option)
	local form = forms[option:len()]
	local at = HEAD_LEN

	item:add(form_field, option:range(1, 1))
	if not form then
		item:add_proto_expert_info(bad_length)
		return item
	end
	item:append_text(", " .. form[1])
	pinfo.cols.info:append(" [VSR " .. form[1] .. "]")
	for i = 2, #form do
		local field, size = form[i][1], form[i][2]

		item:add(field, option:range(at, size))
		at = at + size
	end
	return item
end

-- Stops where Linux does: at the end of the list, or at an impossible length.
local function dissect_options(options, pinfo, tree)
	local at, seen = 0, false

	while at + 1 < options:len() do
		local kind, length = options:range(at, 1):uint(), options:range(at + 1, 1):uint()

		if kind == NOP then
			length = 1
		elseif kind == EOL or length < 2 or at + length > options:len() then
			return
		elseif kind == KIND and length >= HEAD_LEN and options:range(at + 2, 2):uint() == EXID then
			local item = dissect_option(options:range(at, length), pinfo, tree)

			if seen then
				item:add_proto_expert_info(doubled)
			end
			seen = true
		end
		at = at + length
	end
end

-- Runs after TCP's dissector, since taking over kind 253 would hide other experiments.
local tcp_options = Field.new("tcp.options")

function vsr.dissector(_, pinfo, tree)
	for _, options in ipairs({ tcp_options() }) do
		dissect_options(options.range, pinfo, tree)
	end
end

register_postdissector(vsr)
