import { EXACT_LIMIT } from "../../strategies/sliding-window.ts";

/**
 * The strategies and their decide, for Redis. One contract suite holds this and ../../strategies to the same answers.
 *
 * It runs one or more calls in order. The one argument is a flat JSON array. For each call it has the mode (`consume`,
 * `peek` or `refund`), the time of the charge to refund or false, and the number of keys; and then for each key:
 * strategy, window, limit, burst, block and cost. The reply is the time, and then for each key: remaining, reset and
 * wait, where -1 is for ever.
 *
 * A value is little-endian doubles: used, stamp, expires_at and blocked_until, and then a time and a cost for each hit
 * of a sliding window.
 */
export const SCRIPT = `
local HEADER, HIT, NEVER = 32, 16, math.huge
local floor, ceil, min, max, pack, unpack = math.floor, math.ceil, math.min, math.max, struct.pack, struct.unpack
local args = cjson.decode(ARGV[1])
local clock = redis.call("TIME")
local now = clock[1] * 1000 + floor(clock[2] / 1000)

local function load(key, arg)
  local strategy = args[arg]
  local c = {
    key = key, strategy = strategy, is_bucket = strategy == "token-bucket" or strategy == "gcra",
    window = args[arg + 1], limit = args[arg + 2], burst = args[arg + 3], block = args[arg + 4], cost = args[arg + 5],
    used = 0, stamp = now, expires_at = 0, blocked_until = 0, hits = "", spent = 0, ready_at = now,
  }
  local value = redis.call("GET", key)
  if not value then return c end
  local used, stamp, expires_at, blocked_until = unpack("<dddd", value)
  c.blocked_until = blocked_until
  if expires_at <= now then return c end

  if c.is_bucket and now > stamp then
    used, stamp = max(0, used - (now - stamp) * c.limit), now
  end
  for at = HEADER + 1, #value, HIT do
    local time, cost = unpack("<dd", value, at)
    if time + c.window > now then
      c.hits = value:sub(at)
      break
    end
    used = used - cost
  end
  c.used, c.stamp, c.expires_at = used, stamp, expires_at
  c.spent = c.is_bucket and ceil(used / c.window) or used
  return c
end

local function save(c)
  local life = max(c.expires_at, c.blocked_until) - now
  if life <= 0 then return redis.call("DEL", c.key) end
  if c.hits ~= "" then c.stamp = unpack("<d", c.hits) end
  local value = pack("<dddd", c.used, c.stamp, c.expires_at, c.blocked_until) .. c.hits
  redis.call("SET", c.key, value, "PX", string.format("%d", life))
end

local function falls_to(c, target)
  if c.is_bucket then return min(c.expires_at, c.stamp + ceil((c.used - target * c.window) / c.limit)) end
  local left = c.used
  for at = 1, #c.hits, HIT do
    local time, cost = unpack("<dd", c.hits, at)
    left = left - cost
    if left <= target then return time + c.window end
  end
  return c.expires_at
end

local function in_one_slice(c, a, b)
  local slice = c.limit > ${EXACT_LIMIT} and max(1, floor(c.window / 100)) or 1
  return floor(a / slice) == floor(b / slice)
end

local function refund(c, charged_at)
  if charged_at and c.cost > 0 and c.block > 0 then
    local began = c.blocked_until - c.block
    if began >= charged_at and began < charged_at + c.window then
      c.blocked_until = 0
      save(c)
    end
  end
  local has_lapsed = charged_at and charged_at + c.window <= now
  if has_lapsed or c.cost == 0 or c.used == 0 or c.limit == 0 then return end
  if c.is_bucket then
    c.used = max(0, c.used - c.cost * c.window)
    c.expires_at = falls_to(c, 0)
  elseif c.strategy == "sliding-window" then
    local owed = c.cost
    for at = #c.hits - HIT + 1, 1, -HIT do
      local time, held = unpack("<dd", c.hits, at)
      if not charged_at or in_one_slice(c, time, charged_at) then
        local rest = held > owed and pack("<dd", time, held - owed) or ""
        c.hits = c.hits:sub(1, at - 1) .. rest .. c.hits:sub(at + HIT)
        owed = owed - min(held, owed)
        if owed == 0 then break end
      end
    end
    c.used = c.used - (c.cost - owed)
    if c.used > 0 then c.expires_at = unpack("<d", c.hits, #c.hits - HIT + 1) + c.window end
  elseif c.strategy == "elastic-window" then
    c.used = max(0, c.used - c.cost)
    if charged_at == c.expires_at - c.window then c.expires_at = c.stamp end
  elseif not charged_at or charged_at >= c.expires_at - c.window then
    c.used = max(0, c.used - c.cost)
  end
  if c.used == 0 then c.expires_at = 0 end
  save(c)
end

local function charge(c)
  if c.is_bucket then
    c.used = c.used + c.cost * c.window
    c.expires_at = c.stamp + ceil(c.used / c.limit)
    return
  end
  if c.strategy == "sliding-window" then
    local time, cost = max(now, c.expires_at - c.window), c.cost
    if c.limit > ${EXACT_LIMIT} and c.used > 0 then
      local last_time, last_cost = unpack("<dd", c.hits, #c.hits - HIT + 1)
      if in_one_slice(c, last_time, time) then
        c.hits, cost = c.hits:sub(1, -HIT - 1), cost + last_cost
      end
    end
    c.hits, c.expires_at = c.hits .. pack("<dd", time, cost), time + c.window
  elseif c.strategy == "elastic-window" then
    c.stamp, c.expires_at = c.expires_at, max(c.expires_at, now + c.window)
  elseif c.used == 0 then
    c.expires_at = now + c.window
  end
  c.used = c.used + c.cost
end

local function admits(c, mode)
  if c.cost > c.burst or c.burst == 0 then
    c.ready_at = NEVER
  elseif c.cost > 0 and c.spent + c.cost > c.burst then
    c.ready_at = falls_to(c, c.burst - c.cost)
    if mode == "consume" and c.block > 0 and c.blocked_until <= now then
      c.blocked_until = now + c.block
      save(c)
    end
  end
  return c.ready_at <= now and c.blocked_until <= now
end

local reply, counters, arg, done = { now, 0, 0, 0 }, {}, 1, 0
while done < #KEYS do
  local mode, charged_at, count = args[arg], args[arg + 1], args[arg + 2]
  local is_charged = mode == "consume"
  for index = 1, count do
    local c = load(KEYS[done + index], arg + 6 * index - 3)
    if mode == "refund" then refund(c, charged_at) elseif not admits(c, mode) then is_charged = false end
    counters[index] = c
  end
  for index = 1, count do
    local c, out = counters[index], 3 * (done + index)
    if is_charged and c.cost > 0 then
      charge(c)
      c.spent = c.spent + c.cost
      save(c)
    end
    local remaining = c.blocked_until > now and 0 or max(0, c.burst - c.spent)
    local next_level = c.burst - remaining - 1
    local grows_at = next_level >= 0 and c.spent > next_level and falls_to(c, next_level) or now
    reply[out - 1] = remaining
    reply[out] = max(grows_at, c.blocked_until) - now
    reply[out + 1] = c.ready_at == NEVER and -1 or max(c.ready_at, c.blocked_until) - now
  end
  arg, done = arg + 3 + 6 * count, done + count
end
return reply
`;

export const SCRIPT_SHA1: string = Bun.CryptoHasher.hash("sha1", SCRIPT, "hex");
