-- Small tools in Lua: a serialiser, a compiler of expressions, a binary format, LZW and a report.
local seed = 11
local function below(limit)
  seed = (seed * 1103515245 + 12345) & 0x7fffffff
  return (seed >> 8) % limit
end
local function hash(text)
  local sum = 0
  for at = 1, #text, 7 do sum = (sum * 33 ~ text:byte(at)) & 0xffffffff end
  return ("%08x"):format(sum)
end
local function sorted_keys(map)
  local keys = {}
  for key in pairs(map) do keys[#keys + 1] = key end
  table.sort(keys, function(a, b) return tostring(a) < tostring(b) end)
  return keys
end

local function serialise(value, indent)
  if type(value) ~= "table" then return ("%q"):format(value) end
  local lines = {}
  for _, key in ipairs(sorted_keys(value)) do
    lines[#lines + 1] = ("%s  [%q] = %s,"):format(indent, key, serialise(value[key], indent .. "  "))
  end
  return "{\n" .. table.concat(lines, "\n") .. "\n" .. indent .. "}"
end
local stock = {}
for index = 1, 150 do
  local name = ("part-%s%d"):format(string.char(97 + below(26)):rep(1 + below(3)), index)
  stock[name] = { count = below(500), price = below(9999) / 8, bins = { below(9), below(90) }, sold = below(2) == 0 }
end
local source = "return " .. serialise(stock, "")
local copy = assert(load(source))()
print("serialised", #source, hash(source))

local function expression(depth)
  if depth == 0 then return below(2) == 0 and "x" or tostring(1 + below(9)) end
  return ("(%s %s %s)"):format(expression(depth - 1), ({ "+", "-", "*" })[1 + below(3)], expression(below(depth)))
end
local operators = {
  ["+"] = function(a, b) return function(x) return a(x) + b(x) end end,
  ["-"] = function(a, b) return function(x) return a(x) - b(x) end end,
  ["*"] = function(a, b) return function(x) return a(x) * b(x) % 10007 end end,
}
local function parse(token)
  local first = token()
  if first == "x" then return function(x) return x end end
  if first ~= "(" then
    local number = assert(math.tointeger(tonumber(first)), "a number is expected")
    return function() return number end
  end
  local left, operator, right = parse(token), token(), parse(token)
  assert(token() == ")", "a bracket is not closed")
  return operators[operator](left, right)
end
local total, errors = 0, 0
for index = 1, 60 do
  local text = expression(5):sub(1, index % 10 == 0 and -2 or -1)
  local ok, compiled = pcall(parse, coroutine.wrap(function()
    for token in text:gmatch("%S") do coroutine.yield(token) end
  end))
  if ok then total = total + compiled(index) else errors = errors + 1 end
end
print("evaluated", total, errors)

local records = {}
for _, name in ipairs(sorted_keys(copy)) do
  records[#records + 1] = string.pack(">s1I2d", name, copy[name].count, copy[name].price)
end
local packed, at, worth = table.concat(records), 1, {}
while at <= #packed do
  local name, count, price
  name, count, price, at = string.unpack(">s1I2d", packed, at)
  local group = name:match("^part%-(%a)"):upper()
  worth[group] = (worth[group] or 0) + count * price
end
for index, group in ipairs(sorted_keys(worth)) do
  local grouped = ("%d"):format(worth[group] // 1):reverse():gsub("%d%d%d", "%0,"):gsub(",$", ""):reverse()
  io.write(("%s %10s%s"):format(group, grouped, index % 6 == 0 and "\n" or "  "))
end

local codes, known, phrase, emitted = {}, 256, "", 0
for letter in source:sub(1, 8000):gsub("%s+", " "):gmatch(utf8.charpattern) do
  if #phrase == 0 or codes[phrase .. letter] then
    phrase = phrase .. letter
  else
    codes[phrase .. letter], known, phrase, emitted = known, known + 1, letter, emitted + 1
  end
end
print("\nphrases", emitted)
