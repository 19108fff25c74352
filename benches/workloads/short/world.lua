-- A game's scripts in Lua: classes, vectors, path finding, actors as coroutines, and an event log.
local function class(parent)
  local new = setmetatable({}, { __index = parent, __call = function(self, ...)
    local object = setmetatable({}, self)
    object:init(...)
    return object
  end })
  new.__index = new
  return new
end

local Vector = class()
function Vector:init(x, y) self.x, self.y = x, y end
function Vector.__add(a, b) return Vector(a.x + b.x, a.y + b.y) end
function Vector.__sub(a, b) return Vector(a.x - b.x, a.y - b.y) end
function Vector.__eq(a, b) return a.x == b.x and a.y == b.y end
function Vector:__len() return math.abs(self.x) + math.abs(self.y) end
function Vector:__tostring() return self.x .. ":" .. self.y end

local SIZE = 16
local steps = { Vector(1, 0), Vector(0, 1), Vector(-1, 0), Vector(0, -1) }
local function is_open(place)
  local x, y = place.x, place.y
  return x >= 0 and y >= 0 and x < SIZE and y < SIZE and (x % 3 ~= 1 or (x * 5 + y) % 7 < 3)
end

local function path(from, to)
  local frontier, came_from = { { place = from, cost = 0, guess = 0 } }, { [tostring(from)] = from }
  while #frontier > 0 do
    local node = table.remove(frontier)
    if node.place == to then break end
    for _, step in ipairs(steps) do
      local place = node.place + step
      if is_open(place) and not came_from[tostring(place)] then
        came_from[tostring(place)] = node.place
        local at, guess = #frontier + 1, node.cost + 1 + #(to - place)
        while at > 1 and frontier[at - 1].guess < guess do at = at - 1 end
        table.insert(frontier, at, { place = place, cost = node.cost + 1, guess = guess })
      end
    end
  end
  local route = {}
  while to ~= from and came_from[tostring(to)] do
    table.insert(route, 1, to)
    to = came_from[tostring(to)]
  end
  return route
end

local log, clock = {}, 0
local Actor = class()
function Actor:init(name, place)
  self.name, self.place, self.bag = name, place, setmetatable({}, { __index = function() return 0 end })
  self.step = coroutine.wrap(function() self:live() return true end)
end
function Actor:say(format, ...) log[#log + 1] = ("%03d %-8s " .. format):format(clock, self.name, ...) end
function Actor:walk(to)
  local _ <close> = setmetatable({}, { __close = function() self:say("is at %s", self.place) end })
  for _, place in ipairs(path(self.place, to)) do
    self.place = place
    coroutine.yield()
  end
end

local Trader = class(Actor)
function Trader:live()
  for trip, goods in ipairs { "salt", "wool", "tin" } do
    self:walk(Vector((#self.name + trip * 2) % 6 * 3, (trip * 5 + self.name:byte()) % SIZE))
    local ok, problem = xpcall(function()
      if #self.place % 4 == 0 then error { reason = "the market is shut" } end
      self.bag[goods] = self.bag[goods] + math.floor(math.sqrt(clock + 1) * 10)
    end, function(fault) return fault.reason end)
    self:say("%s", ok and ("has %d %s"):format(self.bag[goods], goods) or problem)
  end
end

local actors = {}
for name in ("Ada Boris Chandra Dmitri"):gmatch("%u%l+") do actors[#actors + 1] = Trader(name, Vector(0, #actors)) end
while #actors > 0 do
  clock = clock + 1
  for index = #actors, 1, -1 do
    if actors[index].step() then table.remove(actors, index) end
  end
  if clock % 16 == 0 then collectgarbage() end
end
table.sort(log, function(a, b) return a:sub(5) < b:sub(5) end)
print(table.concat(log, "\n"))
